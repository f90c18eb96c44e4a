"""Releases on disk, the files that users export, and delivery to files and databases."""
