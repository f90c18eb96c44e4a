"""One gradient-boosted model for the whole panel: a member of `auto` that errs differently from the others."""
