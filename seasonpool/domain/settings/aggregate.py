"""The values that `aggregate` accepts. They are kept here so that `--help` can list them without loading the maths."""

UNITS = "units"
MEASURES = (UNITS, "revenue", "cost", "margin")
CHOICES = {
    "statistic": ("total", "average"),
    "every": ("month", "quarter", "horizon"),
    "variance": ("covariance", "same", "proportional", "sum"),
    "limits": ("auto", "shift", "gaussian"),
}
