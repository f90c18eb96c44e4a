"""Start, find and stop the servers that runs use, and launch the flows on them."""
