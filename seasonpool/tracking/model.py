"""The registered model. MLflow stores this file itself, not a pickle, and it runs without seasonpool."""

from typing import Any

import pandas as pd
from mlflow.models import set_model
from mlflow.pyfunc import PythonModel


class PublishedForecasts(PythonModel):
    def load_context(self, context: Any) -> None:
        self.table = pd.read_parquet(context.artifacts["forecasts"])
        self.table["ds"] = pd.to_datetime(self.table["ds"])

    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        """Return the forecasts for the `unique_id` and `ds` columns of a frame; for an empty frame, all of them."""
        wanted = pd.DataFrame(model_input.to_pandas() if hasattr(model_input, "to_pandas") else model_input)
        if wanted.empty:
            return self.table.copy()
        keys = wanted.filter(["unique_id", "ds"])
        if keys.empty:
            raise ValueError("Give a frame with the column unique_id, ds or both, or an empty one for all forecasts.")
        found = keys.astype(self.table.dtypes[keys.columns]).merge(self.table, how="left")
        if len(missing := found.loc[found["forecast"].isna(), keys.columns]):
            raise ValueError(f"This release has no forecast for {missing.iloc[0].to_dict()}.")
        return found[self.table.columns]


set_model(PublishedForecasts())
