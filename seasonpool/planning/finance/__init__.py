"""The plan in money: revenue, cost and margin, and the ABC and XYZ classes."""
