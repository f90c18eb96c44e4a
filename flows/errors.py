"""Faults that are the user's to mend."""


class InputError(ValueError):
    """A fault in the input or the call. Its message names the cause and the remedy; the command exits with 2."""
