"""The built-in models that need only numpy, by the names that users give them."""

from forecasting.models.base import Model
from forecasting.models.holt_winters.model import GroupSeasonalIndices, HoltWinters
from forecasting.models.level import Level
from forecasting.models.mixed.model import MixedPooling
from forecasting.models.naive import SeasonalNaive
from forecasting.models.pooled.model import Pooled
from forecasting.models.structural.model import FA, FS, HA, HS, TA, TS
from forecasting.models.structural.multiplicative import Multiplicative

# Each model with its default options, by name.
MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        Pooled(),
        *(TA(), TS(), FA(), FS(), HA(), HS()),
        GroupSeasonalIndices(),
        HoltWinters(),
        Multiplicative(),
        MixedPooling(),
        SeasonalNaive(),
        Level(),
    )
}
