"""Finding the series that share a seasonal pattern."""
