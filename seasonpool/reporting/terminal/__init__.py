"""What the commands print: the summary of a run, and tables."""
