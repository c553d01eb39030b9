"""Every constant of the forecaster, with its reason.

A fit takes a copy of this table and its stages keep that, so retuning a constant
changes no stored model. Nothing but `Recipe` may create one.
"""

from dataclasses import dataclass

ALL_HARMONICS = 2**30


@dataclass(frozen=True)
class Constants:
    """The constants that a model was fitted with, and goes on using."""

    # Weights of rows in a fit
    # What may change slowly is weighted along a line that starts from 0 this many
    # rows before the first, so that late rows count more and none is ignored.
    recency_offset: int = 100
    # The discount of the recent variance that downweights turbulent rows, which would
    # otherwise decide a whole regression. It is near RiskMetrics' monthly value.
    variance_discount: float = 0.97

    # Periods
    # The rows in a day, a week or a year, for series without dates. The rarer lengths
    # are tried only as multiples of a common one.
    common_periods: tuple[int, ...] = (4, 5, 7, 12, 24, 52)
    rare_periods: tuple[int, ...] = (48, 96, 144, 168, 288, 336, 672)
    # The t-ratio that a period needs: more for one of many guesses than for one that
    # the dates or a shorter period suggest.
    guessed_period_t: float = 3.5
    suggested_period_t: float = 2.5
    # Autocorrelations are averaged over this many multiples, which steadies them.
    period_multiples: int = 4
    # However sure, a season is not worth a model below this autocorrelation, or if it
    # varies by less than this share of the variance of a step.
    faint_season: float = 0.1
    # A divisor with this share of a length's autocorrelation is the true period. A
    # day needs half as much, since it has a week's beside it.
    divisor_share: float = 0.7
    # Under this many weeks, the day's means have not settled when the week's start,
    # and the week's alone do better.
    nested_cycles: float = 3.0
    # From three years of days on, a season may well have a slow cycle beside it.
    slow_cycle_rows: int = 1095
    most_periods: int = 3

    # Dates
    # The days in the running level from which a date's effect is measured: four weeks
    # outlast Holy Week and Christmas, and still follow the summer.
    level_days: int = 29
    # The log odds against a date's turning into the week's quietest day, as a few dates
    # a year do, and against any other effect. The latter keeps false finds under 5%.
    holiday_odds: float = 4.7
    date_odds: float = 11.0
    # How far a holiday may miss the quietest day, as a share of its weekday's height.
    holiday_spread: float = 0.35
    # An effect varies by this share from year to year, and days have heavy tails.
    date_variation: float = 0.2
    date_freedom: float = 3.0

    # The year
    # The widths in days of the running means that split a series into bands.
    year_bands: tuple[int, ...] = (1, 7, 21, 63)
    # The week's shape changes through the year, and is averaged over this many weeks.
    year_weeks: int = 5
    # Days are clipped at this many standard deviations, so a storm is no season.
    year_clip: float = 2.5
    # A band is clipped at this many mean deviations unless the years beside it go as
    # far, so that a launch or a lockdown is not taken for a season.
    band_clip: float = 3.0
    # Two years must share this many days to be compared at all.
    least_overlap: int = 7
    # A band has one independent sample in this many of its widths.
    year_sample: float = 1.0
    # A week is clear if its days differ by this share of the noise.
    clear_week: float = 0.4
    # The prior agreement between years of a series with a week, and its weight in
    # samples. It decides while there is little more than one year.
    year_prior: float = 0.7
    year_prior_weight: float = 3.0
    # The weight of a year over that of the next nearer one.
    year_discount: float = 0.85
    # The t-ratio that the agreement needs. With a week it needs less, and the less the
    # shorter the overlap, which can prove little.
    year_t: float = 3.5
    weekly_year_t: float = 2.0

    # Peers
    # A series with fewer cycles than this takes its peers' season.
    young_cycles: int = 3

    # Under this share, zeros in an otherwise positive series are taken for faults.
    stray_zeros: float = 0.02
    # Logs stop at half this quantile, so that a launch or a storm is not all that
    # counts.
    log_floor: float = 0.02
    # Logs must leave errors this much smaller, as a share, so that ties keep the scale.
    log_margin: float = 0.05

    # Inputs
    # Their slopes and the other stages depend on each other, and settle in this many
    # rounds.
    input_rounds: int = 1
    # In a series in logs, a positive input is in logs too, unless twice the log of the
    # likelihood ratio for its plain values passes this.
    plain_input_evidence: float = 4.0
    # Beyond the values seen, an effect goes on only past this squared t-ratio.
    extrapolation_evidence: float = 9.0
    # Beside its peers a series gets running slopes from this many rows on. They cost
    # several fits, and a shorter series gains more from the peers' slopes.
    running_rows: int = 1000
    # A flag closes a series if it was 0 in every one of at least this many rows.
    least_closures: int = 3
    # Slopes are fitted to forecasts this far ahead. One-step errors would understate
    # an effect that takes a few rows to build.
    input_steps: int = 4
    # With a season they look a period ahead, up to this far.
    most_input_steps: int = 24
    # So many of the strongest inputs get a running slope; each costs a filter.
    running_inputs: int = 4
    # In standard deviations, where the curved terms go on straight and where all
    # terms stop, so that an extreme input is not extrapolated as a cube.
    curve_limit: float = 2.5
    term_limit: float = 1e3
    # A row's weight in the running slopes falls by e over this many rows.
    slope_memory: int = 200
    # The prior weight of the fit's slopes against the running ones, as shares of the
    # mean square of a term and of the errors.
    slope_prior: float = 0.05
    slope_noise_prior: float = 0.015

    # Bad prints
    # A print is this many times a large step, which real shocks hardly ever are. A
    # large step is one that this share of the steps, and at least a few, reach.
    print_ratio: float = 6.0
    large_step_share: float = 0.03
    few_steps: int = 5
    # The first, second and later values of a run are replaced if this many limits
    # away: the longer a jump lasts, the likelier it is a true shift.
    print_heights: tuple[int, ...] = (1, 4, 64, 64, 64)
    # Jumps that follow each other closely, beyond this many, are a change of scale.
    most_jumps: int = 10

    # The order d and the drift
    # Beyond this order, a forecast extends the latest slope too far.
    highest_order: float = 1.2
    # A seasonal series' order goes halfway to 1 at this standard error, since a whole
    # difference is the safer guess on a few cycles.
    order_prior_se: float = 0.15
    # Below this order a seasonal series is not differenced for the estimate, which is
    # sound without (Velasco 1999). With it, one odd last row can pass for a shift.
    plain_order: float = 0.75
    # It is not drawn to 1 from more standard errors away than this.
    order_prior_t: float = 4.0
    # The share of the way to the first seasonal peak that the default band may cover.
    # A changing season spreads its peak, which would pull d down.
    band_below_peak: float = 0.4
    # A drift is tested at this order at least, and raises an estimated order to it,
    # so that the level follows the series if the drift ends.
    drift_order: float = 0.5
    # The squared t-ratio from which a drift counts. Seasonal series are mostly of
    # things that grow, unlike prices, and so few cycles cannot prove it.
    drift_evidence: float = 6.0
    seasonal_drift_evidence: float = 1.0
    few_cycles: int = 100
    # The least share of a clear drift that is kept. The theta method keeps half.
    lasting_drift: float = 0.6

    # Seasons: the discount of a cycle, the prior weight in cycles of no season, and
    # the harmonics kept. Each series takes the one that forecasts it best. They run
    # from no season through fast and slow means to smooth shapes.
    smoothings: tuple[tuple[float, float, int], ...] = (
        (0.0, 0.0, 0),
        (0.3, 0.0, ALL_HARMONICS),
        (0.6, 0.0, ALL_HARMONICS),
        (0.85, 0.0, ALL_HARMONICS),
        (0.6, 0.5, ALL_HARMONICS),
        (0.85, 0.5, ALL_HARMONICS),
        (0.85, 3.0, ALL_HARMONICS),
        (0.97, 1.0, ALL_HARMONICS),
        (0.97, 0.3, 2),
        (0.97, 0.3, 8),
    )

    # A collapse takes the mean of a cycle, or of this many rows, below this share of
    # the level on both sides. A summer's lull does not go so deep.
    outage_rows: int = 7
    outage_depth: float = 0.3

    # A shift has lasted if the mean of this many rows, or of two cycles, lies beyond
    # this many times the furthest that it went in the fit.
    shift_rows: int = 14
    shift_ratio: float = 1.25
    # A run of zeros ends a series' sales if chance gives it less often than this, and
    # it has at least this many rows.
    dormant_level: float = 1e-3
    dormant_rows: int = 8
    # A bound is a least or greatest value that at least this share of the rows touch.
    bound_share: float = 0.02

    # The autoregression
    # The prior precision of the coefficient at lag 1, and at a multiple of a period.
    # Differencing leaves little to predict, so least squares would fit mostly noise.
    lag_precision: float = 5.0
    seasonal_lag_precision: float = 10.0
    # The lags without a season, for a regressor too. d carries those further back.
    short_lags: int = 5
    # The cost grows as the square of the lags. Further seasons keep only their means.
    most_lags: int = 96
    furthest_lag: int = 1100
    # Where the season is out, zeros are a fair guess at all but so many first lags.
    warmup_lags: int = 3
    # More forecasts than this add little to an estimate of a regressor's error.
    most_origins: int = 4096

    # The intercept correction: the discount of past errors, the squared t-ratio from
    # which their mean counts, and what each step ahead keeps of it.
    bias_discount: float = 0.94
    bias_evidence: float = 4.0
    bias_damping: float = 0.9

    # The typical cycle
    # Fewer cycles do not tell whether it or the model forecasts better.
    least_cycles: int = 20
    # Its weight is fitted this many cycles ahead, where the short run has died away.
    cycles_ahead: int = 2
    cycle_discount: float = 0.85
    # Its weight is shrunk to an even mix, which is hard to beat, and is bounded so
    # that the model always counts.
    cycle_prior_mean: float = 0.5
    cycle_prior_precision: float = 3.0
    most_cycle_weight: float = 0.75
    # It counts half this many cycles ahead, since the last rows tell more before that.
    cycle_onset: float = 0.7
    # It also counts half if the latest cycles scatter this many times as widely as
    # usual, for then it holds an outage or a shift.
    cycle_scatter_ratio: float = 2.0

    # The size of the errors
    # The rows that hold half the weight of its near and its far mean. A seasonal
    # series' early errors, made while its means settle, say less of later ones.
    near_rows: int = 10
    far_rows: int = 300
    seasonal_far_rows: int = 100
    # The errors are measured again a period ahead, or this far if that is further.
    far_step: int = 12
    # Up to this order a series returns to its level, and its median error recurs.
    returning_order: float = 0.6
    # The weight, in errors, of Student's t beside the shape that they show.
    shape_prior: float = 30.0
    # The squared t-ratio from which their size follows the forecast, and the least
    # share of the usual size that is left.
    level_evidence: float = 2.0
    least_size: float = 0.15
    # Errors that start after a long silence are no sign that later ones are so erratic.
    most_spread: float = 1.5
    # Until it has made an error, a new series is taken to move by this share of its
    # size. A normal error's root mean square is 1.25 times its mean modulus.
    new_series_error: float = 0.1

    # Common trends
    # Their share of the forecast beside each series' own, which guards against a
    # relation that breaks. Further trends are mostly noise.
    joint_share: float = 0.8
    most_trends: int = 3
    # Changes over this many rows see past closing times that differ, and passing
    # spreads.
    trend_span: int = 40
    # A series keeps its last value for this many rows, which outlasts its holidays.
    stale_rows: int = 5
