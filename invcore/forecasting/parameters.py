"""The forecast's constants, grouped by the stage that uses them.

None of them is a setting. Most were chosen by trial on the sites of docs/results.md, so measure a change
with `benchmarks.forecast_error` and a replay. Keep them plain Python numbers: a NumPy scalar would turn the
float32 arrays that it meets into float64, which is slower and rounds differently.

Three terms recur. *Exposure* counts days by the share of an average day's demand that each could have seen.
The *dispersion* is the variance-to-mean ratio of demand. The *level variance* is the squared relative error
of an item's mean rate.
"""

from dataclasses import dataclass

WEEK = 7
FOUR_WEEKS = 28
QUARTER = 91
YEAR = 364
"""Whole weeks, so that last year's days fall on the same weekdays."""
CALENDAR_YEAR = 365.25

RECENT_DAYS = YEAR + FOUR_WEEKS
"""The days from which an item's level is judged. With no more than these, last year is the only season."""
HISTORY_DAYS = RECENT_DAYS + YEAR
"""The days from which the network learns: a year of forecast origins, and the recent days before them."""
SEASON_DAYS = 10 * YEAR + FOUR_WEEKS
"""The most days that are read. Seasons and the lifts of events are learned from all of them."""
SOLD_OUT_DAYS = HISTORY_DAYS
"""How far back the daily run and the replay tell the forecast which days ended without stock."""
RETRAIN_DAYS = 28
"""The network is trained again after this many days."""
SAMPLE_ITEMS = 3000
"""The most items from which the model is fitted. More would improve it little."""
FRAME_ITEMS = 2 * SAMPLE_ITEMS
"""The most items from which that sample is drawn. It takes more, because some items have never sold."""
BATCH_ITEMS = 1280
"""Items forecast at once: few enough to stay in the processor's cache."""
BATCH_THREADS = 2
"""Batches forecast side by side. More gain little, since much of the work holds Python's lock."""


@dataclass(frozen=True)
class CleaningParameters:
    """How recorded sales are turned into demand."""

    return_days: int = 60
    """How long after a sale its return may come."""
    cancelled_share: float = 0.2
    """A sale counts as cancelled when returns leave less than this share of it."""
    outlier_rank: int = 3
    """Outliers are measured against the best day of the item's third best week."""
    outlier_min_weeks: int = 5
    """An item that has sold in fewer weeks is measured against its third best day."""
    outlier_ratio: int = 8
    """A day that sold this many times that measure is an outlier."""
    outlier_most_days: int = 5
    """More such days than these are no one-off order."""
    sharp_spreads: float = 7.0
    """The level also ignores a day that lies above that measure by this many times the measure's distance
    from the median week's best day."""
    sharp_ratio: float = 3.0
    """Such a day must be at least this many times the measure."""
    sharp_min_weeks: int = 8
    """And the item must have sold in this many weeks."""
    outlier_min_sale_days: int = 6
    """An item with fewer days of sales than this is too little known to have outliers."""
    censored_excess: float = 0.8
    """Standard deviations added to a day that sold out. For a normal variable that has reached its mean, the
    expected excess is √(2/π), which is about 0.8."""
    censored_min_days: int = 3
    """Uncensored days of sales needed for a standard deviation. Without them it is half the day's sales."""


@dataclass(frozen=True)
class CalendarParameters:
    """How closed days and weekday factors are found."""

    pattern_days: int = 182
    """Weekday factors are estimated from this many of the latest days."""
    significant_sales: int = 8
    """Where this many sales were expected and none came, chance is not the reason."""
    closed_share: float = 0.1
    """The site was closed on a day when under this share of the usual number of items sold."""
    longest_closure: int = 28
    """A longer standstill of the whole site counts as a loss of demand."""
    declared_closed_share: float = 0.25
    """Declared closed days are believed if they sell at most this share of an average day."""
    displacement_days: int = 5
    """The demand of a closed day may move to the days this near to it."""
    displacement_loss: float = 0.6
    """Demand counts as displaced if less than this share of the closed days' demand was lost."""
    min_degrees_of_freedom: int = 5
    """Repeated weekdays needed to estimate the dispersion around the weekday means."""
    pattern_threshold: int = 9
    """The chi-squared statistic above which an item or category begins to get its own weekday factors."""
    easter_days: tuple[int, int] = (-8, 60)
    """The days around Easter Sunday on which feasts that move with it are looked for."""


@dataclass(frozen=True)
class PriceParameters:
    """How the price elasticity is estimated and applied."""

    smallest_change: float = 0.02
    """A smaller step of the log price is not used to estimate the elasticity."""
    largest_ratio: int = 3
    """Prices are clipped to this factor around today's. More is likely a typing error or a new unit."""
    compared_days: int = 14
    """Days on each side of a price change that measure its effect."""
    most_changes: int = 20_000
    """More price changes than this are thinned out evenly, to save time."""
    prior_precision: float = 0.25
    """Of the normal prior that shrinks the elasticity towards 0; its standard deviation is 2."""
    event_precision: float = 1.0
    """The same for the log lift of the events that are told apart from price cuts."""
    lowest_elasticity: int = -5
    """The strongest response that is believed."""
    newton_steps: int = 8
    """Iterations of the regression, each of which moves the elasticity by at most 1."""


@dataclass(frozen=True)
class LevelParameters:
    """How the baseline estimates an item's present rate of demand."""

    windows: tuple[tuple[int, float], ...] = (
        (182, 0.1),
        (91, 0.1),
        (56, 0.04),
        (28, 0.04),
        (14, 0.015),
        (7, 0.01),
    )
    """Ever shorter windows in days, each with the relative variance of its true rate around the level that
    the longer windows gave."""
    shift_threshold: int = 16
    """A window's squared difference from the level is a real shift beyond this many sampling variances."""
    shift_orders: float = 1.3
    """However low the level, this many customer orders in a window are no shift."""
    shift_weight: float = 0.1
    """The share of such a shift that is added to the variance, so that the level follows it faster."""
    regularity_weight: float = 0.3
    """The longer windows get up to one window's length of extra weight, and half of that where this share of
    the daily rate equals the dispersion. So an intermittent item's level moves more slowly."""
    new_item_days: int = 28
    """For this long after its first sale, an item's level is shrunk towards its category's typical rate."""
    new_item_offset: float = 0.8
    """The category's weight in that geometric mean is 1 / (days with sales + this)²."""
    new_item_ratio: tuple[float, float] = (0.05, 5)
    """The category's rate is first clipped to these multiples of the item's own."""
    launch_prior: int = 3
    """Days without sales assumed for a one-day-old item when the interval between its sales is estimated.
    They fade in proportion to its age."""
    launch_rounding: float = 0.3
    """Added to that interval before it is rounded down to whole days."""
    borrowed_variance: float = 0.25
    """The level variance of a new item that has only the sales of another to go by."""
    unseen_days: int = 182
    """An item's past is counted back from at most this many days after its demand could last be seen."""
    steady_sale_days: tuple[int, int] = (7, 14)
    """Demand that never varied is expected to go on from the first of these numbers of days with sales, and
    its uncertainty has faded away by the second."""
    steady_tolerance: float = 1e-3
    """The most that a day of such an item may differ from its rate, as a share of the rate."""


@dataclass(frozen=True)
class VarianceParameters:
    """How the baseline estimates the dispersion and the level variance."""

    year_weight: float = 0.1
    """The weight of the whole year's sums, which are added to the last quarter's."""
    daily_prior_days: int = 14
    """The dispersion between weeks is shrunk towards that between days, by this many days of demand."""
    weekly_excess_weight: float = 0.5
    """The share of the weeks' relative variance, beyond the dispersion, that counts as level variance."""
    common_level_variance: float = 0.05
    """Level variance that every item has, unless its weeks vary less than this."""
    level_prior_days: int = 4
    """A short history adds 1 / (days of exposure + this) to the level variance."""
    few_sale_days: int = 7
    """With this many days of sales, the network may lower the variances to a quarter at most."""
    unseen_variance: float = 0.1
    """The level variance that a year without stock, or out of season, adds."""


@dataclass(frozen=True)
class SeasonParameters:
    """How far last year's rise or fall after this date is expected again."""

    min_reference_days: int = 10
    """Exposure needed in the four weeks before this date last year. With less, no season is applied."""
    index_range: tuple[float, float] = (0.1, 10)
    """Bounds on the raw seasonal index of a category or the site."""
    signal_floor: float = 0.01
    """Added to the squared log index, which stands for the variance of the true season."""
    count_noise: int = 6
    """The sampling variance of the log index is this over the number of customer orders behind it."""
    year_noise: float = 0.015
    """Variance of the log index that belongs to one year alone, however many orders there were."""
    noise_weight: int = 2
    """How much more the noise counts than the signal when the index is shrunk."""
    group_max_weight: float = 0.8
    """The largest share of a category's or the site's log index that is applied."""
    older_year_weight: float = 0.7
    """Each year counts this much beside the one after it."""
    near_days: int = QUARTER
    """Further ahead than this, a change that lasted to the year's end counts as a trend."""
    item_max_weight: float = 0.7
    """The largest share of an item's own change of last year that is applied."""
    item_threshold: int = 25
    """An item's own change is applied only where its square exceeds this many sampling variances."""
    item_growth_prior: float = 0.3
    """The change is scaled by the item's growth since last year. This share of a rise is added to both years'
    rates, so that an item which is out of season in both still rises."""
    item_max_growth: int = 2
    """The upper bound on that scale."""
    restart_ratio: int = 10
    """A rate that rose by this factor last year marks the start of the item's season."""
    lowest_share: float = 0.1
    """The season never takes the rate below this share of the present one."""


@dataclass(frozen=True)
class RecurringParameters:
    """How the site's days that stand out every year are found."""

    compared_days: int = 14
    """A day is compared with the median of this many open days on each side."""
    least_exposure: float = 0.2
    """A weekday that usually sells less than this share of an average day is too noisy to judge."""
    least_orders: int = 1
    """So is a day on which fewer customer orders were to be expected."""
    deviation_per_median: float = 1.48
    """A normal variable's standard deviation over its median absolute deviation."""
    threshold: int = 9
    """A day's mean deviation begins to count where its square exceeds this many sampling variances."""


@dataclass(frozen=True)
class ProfileParameters:
    """When an item gets a seasonal profile of its own."""

    least_year_share: float = 0.35
    """Added to the years of history before they are rounded: a second year counts from its eighth week."""
    screening_correlation: float = 0.65
    """Only items with two successive years that are at least this alike are tested."""
    reaches: tuple[int, ...] = (3, 10, 24)
    """The profile is a moving mean over as many days on each side, whichever of these predicts best."""
    regular_share: float = 0.95
    """An item that has sold on this share of its season's days, in some year, gets a moving median."""
    error_range: tuple[float, float] = (0.35, 0.6)
    """The profile has full weight up to the first and none from the second, these being its squared error
    over that of a flat year."""
    least_sale_days: int = 6
    """At least two years must have this many days with sales that another year can confirm."""
    most_growth: int = 10
    """The largest yearly rise or fall that is taken out as a trend."""
    least_units: float = 1e-3
    """Keeps a factor finite where no year could have sold anything."""
    off_season_days: int = 28
    """A run of this many days on which the item has sold in no year is out of season."""
    unseasonable_days: int = 14
    """An item loses its profile if, out of season, it sold on `unseasonable_sales` of these last days."""
    unseasonable_sales: int = 3
    """See `unseasonable_days`."""
    variance: float = 0.1
    """The level variance that a profile adds, if its error is at the start of `error_range` or more."""


@dataclass(frozen=True)
class SiteParameters:
    """How the items follow a rise or fall of the whole site."""

    quarter_weight: float = 0.3
    """An item's level weighs the rest of the quarter about this much beside the last four weeks."""
    shift_weight: float = 1.0
    """Items are multiplied by this power of the site's last four weeks over a level weighted so."""
    shift_range: tuple[float, float] = (0.7, 1.4)
    """Bounds on that ratio."""
    prior_items: int = 50
    """It has half its weight at a site of this many items, since a few are no sample of the others."""
    prior_orders: int = 200
    """Customer orders added to both sides of the site's ratios, which shrinks a small site's."""


@dataclass(frozen=True)
class EventParameters:
    """How the lifts of events are learned. Variances are those of a log lift."""

    dip_days: int = 7
    """The days after an event on which demand may be lower, because customers have stocked up."""
    compared_days: int = 28
    """An event's day is compared with the plain days that are at most this far from it."""
    prior_days: int = 3
    """Days at the rate of all the item's plain days that are added to those."""
    remembered_days: int = RECENT_DAYS
    """An item's own lift is learned from its events of this many days."""
    least_dispersion: float = 0.1
    """However steady the plain days are, an event's days are taken to scatter this much."""
    name_variance: float = 4.0
    """That of a name's lift before any event of it has been seen."""
    item_variance: float = 0.3
    """That between the items of one name."""
    event_variance: float = 0.1
    """That between the events of one name and item."""
    prior_events: int = 5
    """Those two are priors, which count as this many events when a name's own are estimated."""
    most_sampling_variance: float = 0.25
    """An event whose lift is known less well than this is left out of that estimate."""
    dip_variance: float = 0.2
    """As `name_variance`, for the dip."""
    dip_item_variance: float = 0.005
    """As `item_variance`, for the dip."""
    own_weight: float = 0.1
    """The largest share of a past event's own error that is put down to it, and not to the level."""
    most_variance: float = 0.5
    """The most that one coming event adds to the level variance."""
    least_lift: float = 1e-6
    """Keeps the logarithm of a given lift of 0 finite."""
    iterations: int = 6
    """Rounds of fitting the names in turn."""
    frequent: int = 4
    """An item with this many announced events in the last year is expected to get more."""


@dataclass(frozen=True)
class LaunchParameters:
    """What is expected of a new item."""

    prior_slope: float = -1.0
    """The change of log demand with log unit cost, before the site's items have shown theirs."""
    slope_precision: int = 5
    """The weight of that prior, as a sum of squared log costs."""
    log_cost_range: tuple[int, int] = (-4, 4)
    """Bounds on an item's log cost against its category's, since a cost of 0 is no real one."""
    followed_days: int = 28
    """An earlier launch is judged by this many days after its first sale."""
    unsold_units: float = 0.5
    """Added to both sides of a launch's ratio, since it may have sold nothing more."""
    prior_launches: int = 3
    """Launches at the typical rate that are added to the site's."""
    model_orders: int = 4
    """The item that a new one is like counts as this many of the new one's own customer orders."""
    compared_days: int = 56
    """If that item no longer sells, the new one is compared with this many of its last days."""
    withdrawn_missed_sales: int = 8
    """It has been withdrawn once it has missed this many days of sales."""


@dataclass(frozen=True)
class FadingParameters:
    """How a launch that fades is told from one that lasts."""

    exponents: tuple[float, ...] = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)
    least_exponent: float = 0.5
    """From this on a launch counts as fading. Its fourth day then sells half as much as its first."""
    flat_prior: float = 0.7
    """The chance of the exponent 0, before any launch has been seen. The others share the rest."""
    noise: float = 0.5
    """The relative variance of a day's sales about the curve, before the item has shown its own."""
    noise_days: int = 4
    """The weight of that prior."""
    start_share: float = 0.1
    """A day with less than this share of the best day's sales does not start the curve."""
    ran_out_share: float = 1 / 3
    """A day that ran out counts only if it sold this share of what the curve's first day did."""
    least_days: int = 5
    """An earlier launch with fewer selling days says nothing."""
    neighbours: int = 8
    """The earlier launches of the nearest size that make a new item's prior."""
    prior_launches: int = 1
    """The weight of `flat_prior` beside them."""
    new_days: int = 56
    """For this long after its first sale, an item may be fading."""
    last_age: int = 91
    """The curve falls no further after this many days."""
    least_exposure: float = 0.25
    """A sale on a day that should have had almost none is not scaled up further than by this."""


@dataclass(frozen=True)
class TotalsParameters:
    """The prior for the scatter of totals by week or month."""

    prior_periods: int = 2
    """It counts as this many differences between periods."""
    prior_variance: float = 0.04
    """The relative variance of a period's total, beyond that of a Poisson count."""


@dataclass(frozen=True)
class ObsolescenceParameters:
    """How the baseline judges whether an item still sells, from the days of sales that it has missed."""

    prior_odds: float = 0.005
    """The odds that an item is obsolete are this times exp(`missed_sale_weight` × missed sales) − 1."""
    missed_sale_weight: float = 0.4
    """The evidence of one missed sale. It would be 1 if sales came as a Poisson process of known rate."""
    max_log_odds: int = 20
    """A cap on that exponent, against overflow."""
    prior_days: int = 7
    """Days without sales added when the frequency of an item's sales is estimated."""
    lowest_active_share: float = 0.1
    """Until an item counts as stopped, it keeps at least this share of its level."""
    stopped_days: int = 84
    """An item has stopped after this much exposure without a sale, if it missed `stopped_missed_sales`."""
    stopped_missed_sales: int = 6
    """See `stopped_days`."""
    always_stopped_days: int = 240
    """After this much exposure without a sale, even the slowest item has stopped."""
    least_revival: float = 0.02
    """A stopped item is forecast at 0 unless its chance of selling again is above this."""
    revived_share: float = 0.3
    """If it does, it is expected to sell this share of its last year's rate."""
    daily_hazard: float = 0.0003
    """The chance per day that an active item becomes obsolete, before the network corrects it."""
    hazard_lead_days: int = 7
    """Days of that hazard which are counted even for today."""
    order_count_shape: int = 3
    """The shape of the negative binomial distribution that gives an active item's chance of no order."""
    least_probability: float = 1e-3
    """The chance of obsolescence is kept this far from 0 and 1, so that its log odds are finite."""


@dataclass(frozen=True)
class CorrectionParameters:
    """How the network's inputs are scaled, and how far its outputs may move the baseline."""

    prior_days: float = 0.5
    """Days at the item's level that are added to each window, so that an empty window is neutral."""
    ratio_offset: float = 0.2
    """Added to a ratio of rates before its logarithm is taken, since it is often 0."""
    sale_days_offset: float = 0.3
    """The same for a count of days with sales."""
    dispersion_offset: float = 0.01
    """The same for the dispersion over the level."""
    level_variance_offset: float = 0.001
    """The same for the level variance."""
    autocorrelation_prior: float = 0.05
    """Added to the weeks' sum of squares, so that nearly constant weeks show no autocorrelation."""
    trend_prior_orders: int = 20
    """Customer orders added to both sides of a group's trend, which shrinks a small group's towards none."""
    young_item_days: int = 56
    """For this long after an item's first sale, the network is shown its category's typical rate."""
    unknown_age_days: int = 14
    """An item that first sold this soon after the records begin may be of any age."""
    days_in_month: float = 29.5
    """The mean number of days that follow the first of a month."""
    month_share_centre: float = 0.7
    """Taken off the share of a window that lies in this month, so that 0 is about an average date."""
    event_prior_days: int = 2
    """Days at the item's level that are added to the days of events in a window."""
    lowest_rate_share: float = 0.2
    """The rate that the network multiplies is at least this share of the level, so that it can be raised."""
    log_factor_range: tuple[int, int] = (-5, 3)
    """Bounds on the logarithm of a factor on a rate or a variance, however unusual the item."""
    skew_range: tuple[float, float] = (0.05, 1.2)
    """Bounds on the skew of the distribution, from nearly normal to a heavy lognormal tail."""
    skew_offset: float = 0.6
    """Taken off the output before it is mapped into that range, so that an output of 0 gives about 0.46."""


@dataclass(frozen=True)
class NetworkParameters:
    """The network's size, and the settings of AdamW."""

    members: int = 3
    """The networks of the ensemble."""
    hidden_units: tuple[int, ...] = (64, 48)
    """The width of each hidden layer."""
    block_rows: int = 32
    """Rows per matrix product in training: too few for BLAS to start threads, which could reorder sums."""
    batch_blocks: tuple[int, int] = (12, 32)
    """The least and the most blocks of examples in a step. Larger steps take less time for each example."""
    steps_per_epoch: int = 110
    """Within those bounds, a batch is sized to give this many steps."""
    epochs: int = 3
    """Passes over the training set."""
    extra_steps: int = 20
    """Steps added to those, which matter only where the training set is small."""
    learning_rate: float = 0.007
    """It rises towards this during `warmup_steps`, and falls linearly to 0 over the whole training."""
    warmup_steps: int = 30
    """See `learning_rate`."""
    weight_decay: float = 0.1
    """Each step shrinks the weights by this times the learning rate."""
    first_moment_gain: float = 0.1
    """Adam's 1 − β₁."""
    second_moment_gain: float = 0.01
    """Adam's 1 − β₂."""
    epsilon: float = 1e-6
    """Adam's ε."""
    least_deviation: float = 0.2
    """An input is divided by its standard deviation or by this, so that a nearly constant one stays small."""
    deviation_rows: int = 20_000
    """The standard deviations are taken from at most about this many examples."""


@dataclass(frozen=True)
class TrainingParameters:
    """Which examples the network is trained on, and how their losses are weighted."""

    new_input_days: int = 28
    """An input is used once it has occurred at least this many days before the training day."""
    most_examples: int = 120_000
    """The expected size of the training set, where the history offers that many."""
    fewest_examples: int = 500
    """With fewer, no network is trained and the baseline is the forecast."""
    most_item_days: int = 1_000_000
    """A small site learns from more than one year of origins, up to this many items times days."""
    older_year_weight: float = 0.7
    """The chance that an origin is drawn falls by this factor with each year beyond the first."""
    first_origin: int = 13
    """Days after the site's first sale before there is enough history for an example."""
    value_floor: float = 0.02
    """Added to an item's sales value, as a share of the mean, so that slow and cheap items are drawn too."""
    value_exponent: float = 0.35
    """An example's chance of being drawn grows with this power of that value."""
    max_sampling_chance: float = 0.35
    """A cap on that chance, because the examples of neighbouring days are nearly the same."""
    order_size_days: int = 100
    """An example's unit of demand includes one order in this many days, so that it is never nearly 0."""
    weight_value_exponent: float = 0.45
    """An example's weight grows with this power of the item's daily sales at cost."""
    weight_noise_exponent: float = 0.25
    """It falls with this power of 1 + the relative variance of a week's demand."""
    outlier_deviations: float = 3.0
    """For the rates, demand counts up to this many standard deviations above the forecast."""
    outlier_orders: float = 1.5
    """Times the dispersion, this is added to that cap, so that one order of a slow item is not cut."""
    outlier_level_variance: float = 0.1
    """The level variance that is assumed in that standard deviation."""
    tweedie_offset: float = 0.1
    """Added to the relative daily rate in the Tweedie loss, so that its gradient stays finite near 0."""
    full_weight_days: int = 14
    """Rates up to this many days ahead have full weight."""
    horizon_exponent: float = 0.6
    """The weight of a later rate falls with this power of its horizon."""
    quantile_levels: tuple[float, ...] = (0.15, 0.5, 0.8, 0.93, 0.98, 0.996)
    """The levels of the pinball loss. Most are high, because safety stock depends on the upper tail."""
    quantile_weight: float = 0.07
    """The weight of the pinball loss beside the Tweedie loss."""
    thinning: int = 3
    """The pinball loss is taken on one in this many examples of a batch."""
    window_exponent: float = 0.7
    """A window's pinball loss is divided by this power of its length."""
    obsolescence_weight: float = 0.5
    """The weight of the log loss beside the Tweedie loss."""
    output_penalty: float = 0.002
    """A ridge penalty on the outputs, which keeps the forecast at the baseline where the data say little."""
    rate_shrinkage_examples: int = 6_000
    """With n examples, the corrections of the rates are multiplied by n / (n + this)."""
    other_shrinkage_examples: int = 1_000
    """The same for the other outputs, which overfit less."""


CLEANING = CleaningParameters()
CALENDAR = CalendarParameters()
PRICE = PriceParameters()
LEVEL = LevelParameters()
VARIANCE = VarianceParameters()
SEASON = SeasonParameters()
RECURRING = RecurringParameters()
PROFILE = ProfileParameters()
SITE = SiteParameters()
EVENT = EventParameters()
LAUNCH = LaunchParameters()
FADING = FadingParameters()
TOTALS = TotalsParameters()
OBSOLESCENCE = ObsolescenceParameters()
CORRECTION = CorrectionParameters()
NETWORK = NetworkParameters()
TRAINING = TrainingParameters()
