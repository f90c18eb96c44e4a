"""The choices of `aggregate`, apart from its code so that `--help` can list them without loading it."""

CHOICES = {
    "statistic": ("total", "average"),
    "every": ("month", "quarter", "horizon"),
    "variance": ("covariance", "same", "proportional", "sum"),
    "limits": ("auto", "shift", "gaussian"),
}
