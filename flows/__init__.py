"""The seasonpool application: tables, files, Prefect and MLflow around the maths in `forecasting`."""
