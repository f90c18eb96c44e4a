"""Subsets of series, as a sparse matrix of ones: `subsets @ values` adds up each subset's rows."""

import numpy as np
from scipy.sparse import csr_array

from forecasting.core.arrays import Floats, Ints, batches, zero_filled
from forecasting.core.distribution import Forecast


def partition(labels: Ints) -> csr_array:
    """Return the (subsets, series) matrix that puts each series in the subset of its label, numbered from 0."""
    size = len(labels)
    return csr_array((np.ones(size), (labels, np.arange(size))), shape=(labels.max(initial=-1) + 1, size))


def summed(forecast: Forecast, subsets: csr_array, spans: Floats, std: Floats) -> Forecast:
    """Return the distribution of sums whose standard deviation is already known.

    A sum of whole periods of counts is a count. Stock-outs last, so one series is out of stock for a whole span with
    the smallest of its chances in that span; several series are taken never to be out together. The chances of zero
    demand multiply, as if they were independent.

    Args:
        forecast: The series' forecasts, (n, H).
        subsets: A one where a series belongs to a subset, (subsets, n).
        spans: The share of each step that lies in each span, (spans, H).
        std: The sums' standard deviations, (subsets, spans).

    Returns:
        The sums, (subsets, spans).
    """
    counts = (subsets @ ~forecast.counts @ spans.T == 0) & (spans % 1 == 0).all(1)
    out, lone = np.zeros(std.shape), np.diff(subsets.indptr) == 1
    if lone.any() and forecast.out.any():
        chances = forecast.out[subsets.indices[subsets.indptr[:-1][lone]]]
        out[lone] = np.transpose([chances[:, span > 0].min(1, initial=1.0) * span.any() for span in spans])
    zero = np.zeros(std.shape)
    if forecast.zero.any():
        logs = np.log(np.maximum(forecast.zero, 1e-300)) * (forecast.mean > 0)
        zero = np.exp(subsets @ logs @ (spans.T > 0))
        zero *= (zero > 1e-9) & (zero < 1)
    return Forecast(subsets @ forecast.mean @ spans.T, std, out, counts, forecast.signed, zero)


def observed_sums(subsets: csr_array, values: Floats) -> Floats:
    """Add up `values`, (n, T), over each subset, skipping NaN: (subsets, T). A sum of nothing but NaN is NaN."""
    total, seen = np.zeros((2, subsets.shape[0], values.shape[1]))
    for rows in batches(values):
        total += subsets[:, rows] @ zero_filled(values[rows])
        seen += subsets[:, rows] @ ~np.isnan(values[rows])
    return np.where(seen > 0, total, np.nan)
