"""From sales to results, with no Prefect or MLflow."""
