"""Read the names of columns, and numbers as people write them."""
