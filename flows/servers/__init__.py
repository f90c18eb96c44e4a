"""Start, find and stop the servers that runs use: Prefect, MLflow and Dask."""
