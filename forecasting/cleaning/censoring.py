"""Demand in periods that were in stock for only part of their length, and stock-outs that the sales contradict."""

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide, first_true, last_true, mean, runs

DISCOUNT = 0.9  # what a period counts for in the usual rate, one period later
MIN_SELLING = 4  # periods with sales in one stock-out; a shorter spell may have run out only at the end of each
USUAL_SALES = 0.75  # the share of the sales in stock from which a stock-out has not held sales back


def contradicted(y: Floats, out: Mask) -> Mask:
    """Return the periods marked as `out` of stock that the sales `y` show to have been on sale, (n, T).

    A period that sold something may still have run out, so one sale disproves nothing. But the marks are wrong if they
    cover most of a series' selling periods, or if it went on selling as usual through a long spell of them. Marks
    before the first of those sales and after the last still stand.
    """
    periods, sold = np.arange(y.shape[1]), y > 0
    mostly = 2 * (sold & out).sum(1) > sold.sum(1)
    wrong = mostly[:, None] & (periods >= first_true(sold)[:, None]) & (periods <= last_true(sold)[:, None])
    for row in np.flatnonzero(~mostly & ((sold & out).sum(1) >= MIN_SELLING)):
        usual = mean(np.where(out[row], np.nan, y[row]))
        for _, start, stop in zip(*runs(out[[row]]), strict=True):
            if len(selling := start + np.flatnonzero(sold[row, start:stop])) >= MIN_SELLING:
                spell = slice(selling[0], selling[-1] + 1)
                wrong[row, spell] = mean(y[row, spell]) >= USUAL_SALES * usual
    return wrong & out


def uncensored(y: Floats, share: Floats) -> Floats:
    """Return the demand that sales `y` show, given the `share` of each period that was in stock; NaN where none was.

    What was missed is the rest of the period at its posterior rate, under a gamma prior from the periods before it:

        rate = (y + k m) / (share + k),    demand = y + (1 - share) rate

    where m is the series' usual rate and k its squared coefficient of variation. A steady seller gets y / share, and
    one sale in a slow seller's only hour does not become a hundred. No period looks ahead, so hold-outs stay fair.
    """
    demand = np.where(share > 0, y, np.nan)
    rows = np.flatnonzero(((share > 0) & (share < 1)).any(1))
    sales = np.nan_to_num(demand[rows])
    exposure = np.where(np.isnan(demand[rows]), 0.0, share[rows])
    missed = np.zeros_like(sales)
    sold, exposed, squares = np.zeros((3, len(rows)))
    for t, (y_t, share_t) in enumerate(zip(np.maximum(sales, 0).T, exposure.T, strict=True)):
        k = divide(divide(squares, exposed), divide(sold, exposed) ** 2)
        surprise = np.where(exposed > 0, y_t - share_t * divide(sold, exposed), 0.0)
        kept = DISCOUNT**share_t
        sold, exposed, squares = kept * sold + y_t, kept * exposed + share_t, kept * squares + surprise**2
        rate = divide(y_t + k * divide(sold, exposed), share_t + k)
        missed[:, t] = (share_t > 0) * (1 - share_t) * rate

    # Counts stay counts. Rounding the running sum keeps the many small parts that rounding each would lose.
    whole = (sales % 1 == 0).all(1)
    missed[whole] = np.diff(np.round(missed[whole].cumsum(1)), prepend=0.0)
    demand[rows] += missed
    return demand
