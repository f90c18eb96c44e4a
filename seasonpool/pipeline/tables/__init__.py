"""Turn the stages' arrays into the tables and the summary of a release."""
