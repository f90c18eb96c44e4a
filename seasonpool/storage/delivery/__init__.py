"""Keep the current forecasts in files, object stores and database tables."""
