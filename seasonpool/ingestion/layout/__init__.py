"""Decide what each column is for, and bring a table of any shape to one row for each value."""
