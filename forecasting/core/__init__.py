"""What all of the maths shares.

- `panel`: the sales of many series, with their attributes and drivers.
- `calendar` and `events`: periods and their dates; holidays and movable feasts.
- `distribution`: `Forecast`, the distribution of future sales. It takes its shape from `families`, and its chance of
  zero demand from `intermittency`.
- `arrays` and `codes`: helpers for arrays with gaps, and for attribute codes.
"""
