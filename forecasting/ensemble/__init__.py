"""From several models to one forecast.

- `prediction`: runs one model, with a fallback for the series that it refuses, and forecasts the series that need no
  model.
- `blending`: averages several models' predictions, with weights learnt on the hold-outs.
- `spread`: gives prediction intervals to a model that forecasts only means.
- `calibration`: widens or narrows the prediction intervals until they hold as often as they claim.
"""
