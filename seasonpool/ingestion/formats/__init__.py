"""Open a file, a database or a frame as a table of named columns."""
