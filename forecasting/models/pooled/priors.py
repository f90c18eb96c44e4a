"""The priors from which learning starts, on the model's scale, where 0.1 is about 10%.

Those marked "tuned" were varied against hold-outs of the benchmark's panels. The others were set by judgement, with the
same hold-outs in view. Empirical Bayes replaces each standard deviation wherever the data can.
"""


class PriorSd:
    """First guesses at the standard deviation of a term's coefficients."""

    LONG_TREND = 0.05  # the slope per year over the whole history; tuned
    RECENT_TREND = 0.03  # the extra slope per year over the last two years
    FIRST_HARMONIC = 0.1  # an octave of harmonics that starts at order k has this divided by k ** HARMONIC_DECAY
    YEARLY_DRIFT = 0.01  # the change of a yearly harmonic in one year
    WEEKDAY = 0.2  # the effect of a weekday in daily data
    WEEKDAY_DRIFT = 0.03  # the change of a weekday's effect in one year
    WEEKEND_BY_SEASON = 0.02  # the yearly wave in the weekend's effect
    TRADING_DAY = 0.003  # one more of a given weekday in a month or quarter
    TRADING_WEEKEND = 0.005  # one more Friday or Saturday in a month or quarter
    LEAP_DAY = 0.02  # a period that contains 29 February
    PERIOD_LENGTH = 1.0  # the loading on the log of a period's days
    MONTH_HARMONIC = 0.02  # a harmonic of the position in the month
    DAY_OF_MONTH = 0.03  # one date of the month, in daily data
    MONTH_END = 0.1  # each of a month's last three days, in daily data
    EVENT = 0.1  # a span of days around an event
    EVENT_IN_MONTH = 0.02  # the same span in monthly or quarterly data
    FEAST = 0.1  # the lift of a day in each span around a movable feast; tuned on simulated feasts
    DRIVER = 0.2  # for one standard deviation of the driver
    DRIVER_EXTRA = 0.05  # lags, asymmetry, interactions and rivals
    PEAK = 1.0  # the loading on a series' own other years
    DECLINE = 1.0  # the loading on a series' own decline
    PEER_LOADING = 0.5  # the loading on an index of peers; tuned


HARMONIC_DECAY = 0.7  # the power of its order by which a harmonic's prior standard deviation falls

# The standard deviation of each layer's effects, as a multiple of the term's.
PANEL_LAYER = 1.0
ATTRIBUTE_LAYER = 0.5
CLUSTER_LAYER = 0.3

# First guesses at the noise variance of a series, and of an index of peers.
SERIES_NOISE = 0.05
INDEX_NOISE = 0.001

STUDENT_T_DOF = 4.0  # the degrees of freedom of a series' deviation from its prior mean; tuned
BLOCK_PRIOR_COUNT = 4.0  # the weight, in series, of a term's common variance in each of its columns' variances; tuned
PREVIOUS_VALUE_WEIGHT = 0.3  # the weight of a term's previous variance, which decides where data is lacking; tuned
ZERO_PRIOR_COUNT = 1.0  # imagined coefficients of zero in each term, so that one series' noise is not learnt; tuned
LIKELIHOOD_TEMPER = 0.3  # the power on the dynamics' posterior, which is surer than later periods bear out; tuned
