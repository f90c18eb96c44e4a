"""The functions that `seasonpool` exports."""
