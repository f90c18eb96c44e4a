"""Subsets of series, as a sparse matrix of ones: `subsets @ values` adds up each subset's rows."""

import numpy as np
from scipy.sparse import csr_array

from forecasting.arrays import Floats, Ints


def partition(labels: Ints) -> csr_array:
    """Return the (subsets, series) matrix that puts each series in the subset of its label, numbered from 0."""
    size = len(labels)
    return csr_array((np.ones(size), (labels, np.arange(size))), shape=(labels.max(initial=-1) + 1, size))


def observed_sums(subsets: csr_array, values: Floats) -> Floats:
    """Add up the values that are not NaN. A sum of none is NaN."""
    seen = ~np.isnan(values)
    return np.where(subsets @ seen > 0, subsets @ np.where(seen, values, 0.0), np.nan)
