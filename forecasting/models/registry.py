"""Every model that users can name. A new model is one file and one line here."""

from forecasting.models.base import Model
from forecasting.models.level import Level
from forecasting.models.naive import SeasonalNaive

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        SeasonalNaive(),
        Level(),
    )
}
