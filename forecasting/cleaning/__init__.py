"""What is hidden from the models: outliers, closures, shocks and stock-outs."""
