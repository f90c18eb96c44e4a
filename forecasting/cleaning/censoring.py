"""Demand in periods that were in stock for only part of their length, and stock-outs that the sales contradict."""

import numpy as np

from forecasting.core.arrays import Floats, Mask, divide, first_true, last_true, mean, runs

DISCOUNT = 0.9  # the weight that earlier sales keep in a series' usual rate after each whole period in stock
MIN_SELLING = 4  # selling periods needed to doubt a stock-out; fewer may each have run out only at the end
USUAL_SALES = 0.75  # a stock-out is doubted if its sales reach this share of the mean sales in stock


def contradicted(y: Floats, out: Mask) -> Mask:
    """Find the recorded stock-outs that the sales disprove.

    A period that sold something may still have run out, so one sale disproves nothing. But the marks are wrong if they
    cover most of a series' selling periods, or if it went on selling as usual through a long spell of them. Marks
    before the first of those sales and after the last still stand.

    Args:
        y: Sales, (n, T).
        out: The periods marked as out of stock, (n, T).

    Returns:
        The marked periods in which the item was evidently on sale, (n, T).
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
    """Estimate the demand of periods that were in stock for only part of their length.

    The part out of stock is filled at the period's posterior rate, under a gamma prior from the periods before it:

        rate = (y + k m) / (share + k),    demand = y + (1 - share) rate

    where m is the series' usual rate and k is its squared coefficient of variation. A steady seller gets y / share, but
    one sale in a slow seller's only hour does not become a hundred. Later periods are not used, so hold-outs stay fair.

    Args:
        y: Sales, (n, T).
        share: The share of each period that was in stock, (n, T), from 0 to 1.

    Returns:
        Demand, (n, T). It is NaN where the share is zero.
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
