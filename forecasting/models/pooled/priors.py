"""The priors from which learning starts, on the model's scale, where 0.1 is about 10%.

Those marked "tuned" were varied against hold-outs of the benchmark's panels. The others were set by judgement, with the
same hold-outs in view. Empirical Bayes replaces each standard deviation wherever the data can.
"""


class PriorSd:
    """First guesses at the standard deviation of a term's coefficients."""

    LONG_TREND = 0.05  # a year; tuned
    RECENT_TREND = 0.03  # a year
    FIRST_HARMONIC = 0.1  # order k has this over k ** HARMONIC_DECAY
    YEARLY_DRIFT = 0.01  # in a year
    WEEKDAY = 0.2
    WEEKDAY_DRIFT = 0.03  # in a year
    WEEKEND_BY_SEASON = 0.02
    TRADING_DAY = 0.003
    TRADING_WEEKEND = 0.005
    LEAP_DAY = 0.02
    PERIOD_LENGTH = 1.0  # the loading on the log of a period's days
    MONTH_HARMONIC = 0.02
    DAY_OF_MONTH = 0.03
    MONTH_END = 0.1
    EVENT = 0.1
    EVENT_IN_MONTH = 0.02
    FEAST = 0.1  # the lift of a day in each span around a movable feast; tuned on simulated feasts
    DRIVER = 0.2  # for one standard deviation of the driver
    DRIVER_EXTRA = 0.05  # lags, asymmetry, interactions and rivals
    PEAK = 1.0  # the loading on a series' own other years
    DECLINE = 1.0  # and on its own decline
    PEER_LOADING = 0.5  # tuned


HARMONIC_DECAY = 0.7

# The standard deviation of each layer's effects, as a multiple of the term's.
PANEL_LAYER = 1.0
ATTRIBUTE_LAYER = 0.5
CLUSTER_LAYER = 0.3

# First guesses at the observation variance.
SERIES_NOISE = 0.05
INDEX_NOISE = 0.001

STUDENT_T_DOF = 4.0  # of a series' deviation from its prior mean; tuned
BLOCK_PRIOR_COUNT = 4.0  # how many series' worth of weight a coefficient's block has in its variance; tuned
PREVIOUS_VALUE_WEIGHT = 0.3  # and the block's last value, which is all there is where the data is silent; tuned
ZERO_PRIOR_COUNT = 1.0  # imagined coefficients of zero in a block, so that a lone series' noise is not learnt; tuned
LIKELIHOOD_TEMPER = 0.3  # the one-step likelihood is surer of the dynamics than later periods bear out; tuned
