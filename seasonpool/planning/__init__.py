"""What planners do with a release: add it up, override it, score it, and order from it."""
