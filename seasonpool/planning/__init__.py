"""What a planner does with a release: overrides, their track record, and orders."""
