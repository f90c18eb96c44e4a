"""The checks that decide whether a run may become the current release."""
