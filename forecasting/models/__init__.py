"""Forecasting models: one family to a module, one interface (`base`), one list (`registry`)."""
