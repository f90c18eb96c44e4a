"""The Python interface for checking a model of one's own."""

from collections.abc import Callable, Sequence

from seasonpool.api.notes import unwrap
from seasonpool.services import models


def check_model(
    model: str | Callable[..., object],
    *,
    model_options: Sequence[str] = (),
    attributes: Sequence[str] = (),
    drivers: Sequence[str] = (),
) -> list[str]:
    """Try a model on small simulated panels: every frequency, gaps, late starts, zeros, returns and other units.

    The built-in models pass the same checks. They show whether a model is sound, not whether it is accurate.

    Args:
        model: A subclass of `seasonpool.Model`, a function, or any name that `model=` takes except auto.
        model_options: The model's options, each as name=value.
        attributes: The attributes that the model reads, if any. They are given simulated values.
        drivers: The drivers that it reads, likewise.

    Returns:
        The checks that it passed, which are all of them.

    Raises:
        InputError: If it fails any. The message lists them, with what went wrong.

    Example:
        >>> "a constant series stays constant" in seasonpool.check_model("level")
        True
    """
    return unwrap(models.check_model(model, model_options, attributes, drivers))
