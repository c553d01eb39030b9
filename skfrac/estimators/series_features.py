"""One row of features for each whole series."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags

from skfrac._input.capacity import check_fits
from skfrac._input.keys import as_list
from skfrac._input.long import find_layout
from skfrac._input.messages import warn
from skfrac._input.parameters import (
    check_bandwidth,
    check_integer,
    check_n_jobs,
    is_integer,
    resolve_bandwidth,
)
from skfrac._input.system import FEWEST_ROWS
from skfrac._input.table import Table, check_features
from skfrac._input.whole_series import WholeSeries, is_long, read_entities, read_rows
from skfrac.core.arrays import BLOCK_CELLS, BoolArray, FloatArray, IntArray
from skfrac.core.series_features import series_features
from skfrac.estimators._fitted import FixedAtFit, as_fitted
from skfrac.estimators._parallel import run_tasks


class SeriesFeatures(TransformerMixin, FixedAtFit):
    """Describe each whole series by its memory and its spectrum, in one row.

    Use it to classify, cluster or regress on series. Unlike the other estimators, it
    takes each row of X for a series. X is one of:

    - an array or frame of shape (n_series, n_times), padded with NaN if lengths differ;
    - a list of 1-D arrays of any lengths;
    - an array of shape (n_series, n_channels, n_times);
    - a long table. The output has a row for each entity, sorted by id, and features for
      each column of numbers.

    ``d_{bandwidth}`` is the local Whittle estimate, as ``local_whittle(x, bandwidth,
    clean=False)`` gives it. ``power_{k}`` is the log of the tapered periodogram's mean
    in band k, over that of white noise with the series' variance. ``slope_{k}`` is the
    step from band k to the next. Names start with a long table's column, or with the
    channel if there are several.

    A series' features depend neither on its units nor on the other series. NaN cells
    are skipped. A series that is constant, or has under 8 values, gets NaN, and one
    warning names all such series.

    Parameters
    ----------
    bandwidth : int, float or sequence of them, default=(0.5, 0.65, 0.8, 0.9)
        The Fourier frequencies behind each estimate of d: a count, or an exponent of
        the series' length. A series needs twice as many values as the largest count.
    n_bands : int, default=12
        The bands, of equal width in log frequency, from a series' own lowest frequency
        to its highest. With 0, the features are the estimates of d alone.
    entity : str, int or list of them, optional
        The columns or index levels of a long table that tell its entities apart. By
        default ``unique_id``, or the levels of a MultiIndex other than the time.
    time : str or int, optional
        The column or index level of a long table's time. By default ``ds``, or else the
        one that holds dates.
    n_jobs : int, optional
        Workers among which joblib shares the series.

    Attributes
    ----------
    n_features_in_ : int
        The number of columns, if X has a series in each row. Later tables must be
        padded to as many. A list of series has no such limit.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if all are strings.

    Notes
    -----
    Nothing is learned in `fit`, and no feature depends on a series' level. Add the mean
    and the standard deviation yourself if they matter. A cycle of a given period falls
    in different bands if the series' lengths differ much. A straight line gets NaN, as
    a constant does.

    A long table's output is in the order of ``table.groupby("unique_id")``. A splitter
    needs one row of X for each target, so give a search the list ``[x for _, x in
    table.groupby("unique_id")["y"]]``, from a table in time order.

    References
    ----------
    Robinson, P. M. (1995). Gaussian semiparametric estimation of long range
    dependence. Annals of Statistics 23, 1630-1661.

    Chen, W. W. and Hurvich, C. M. (2006). Semiparametric estimation of fractional
    cointegrating subspaces. Annals of Statistics 34, 2939-2979.

    Examples
    --------
    >>> from skfrac import SeriesFeatures
    >>> from skfrac.datasets import load_employment, make_arfima
    >>> X = make_arfima(500, 0.4, n_features=10, random_state=0).T
    >>> SeriesFeatures().fit_transform(X).shape
    (10, 27)
    >>> features = SeriesFeatures(0.5, n_bands=2).fit_transform(load_employment())
    >>> len(features), list(features)
    (30, ['y_d_0.5', 'y_power_0', 'y_power_1', 'y_slope_0'])
    """

    def __init__(
        self,
        bandwidth: Any = (0.5, 0.65, 0.8, 0.9),
        *,
        n_bands: int = 12,
        entity: Any = None,
        time: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.bandwidth = bandwidth
        self.n_bands = n_bands
        self.entity = entity
        self.time = time
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> "SeriesFeatures":
        """Check the parameters and note the form of X. Nothing is learned.

        Parameters
        ----------
        X : array-like, frame or list of series
            A series in each row, or a long table.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator. A fit that fails leaves it as it was.
        """
        fitted = self._shallow_copy()
        fitted._fit(X)
        self.__dict__ = fitted.__dict__
        return self

    @as_fitted
    def transform(self, X: Any) -> Any:
        """Give one row of features for each series, or for each entity.

        Parameters
        ----------
        X : array-like, frame or list of series
            A series in each row, or a long table if the fit had one.

        Returns
        -------
        ndarray or frame of shape (n_series, n_features_out)
            A frame if X is one. A pandas frame has the index of X, or the ids.
        """
        series = self._read(X)
        lengths, names = series.lengths.ravel(), self.get_feature_names_out().tolist()
        shape = len(series.index), len(names)
        check_fits(
            shape, "The table of features", "Lower n_bands, or pass fewer series."
        )
        features = np.full((len(lengths), len(self._own_names())), np.nan)
        short = lengths < self._fewest_values()
        batches = list(_batches(lengths, ~short))
        task = partial(_describe, series, self._bandwidths, self.n_bands)
        for batch, part in zip(batches, run_tasks(task, zip(batches), self.n_jobs)):
            features[batch] = part
        self._warn_of_blanks(series, short, np.isnan(features[:, 0]) & ~short)
        as_pandas = self._asked_output() == "pandas"
        return series.restore(features.reshape(shape), names, as_pandas=as_pandas)

    @as_fitted
    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the names of the columns that `transform` gives.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the input columns. They are only checked.

        Returns
        -------
        ndarray of shape (n_features_out,)
            The names.
        """
        if hasattr(self, "n_features_in_"):
            OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        names = [start + name for start in self._prefixes for name in self._own_names()]
        return np.asarray(names, dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return "_settings" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _fit(self, X: Any) -> None:
        self._fix_settings()
        for name in {"n_features_in_", "feature_names_in_"} & set(vars(self)):
            delattr(self, name)
        self._bandwidths = _check_bandwidths(self.bandwidth)
        if not check_integer("n_bands", self.n_bands, 0, 1000) and not self._bandwidths:
            raise ValueError("n_bands=0 and an empty bandwidth leave no features.")
        check_n_jobs(self.n_jobs)
        self._layout = None
        if self.entity is not None or self.time is not None or is_long(X):
            self._layout = find_layout(X, self.entity, self.time, None)
            read_entities(X, self._layout)
            self._prefixes = [f"{column}_" for column in self._layout["columns"]]
            return
        series = read_rows(X)
        channels = series.lengths.shape[1]
        self._prefixes = [f"x{i}_" for i in range(channels)] if channels > 1 else [""]
        if series.header is not None:
            check_features(self, _header(series.header), reset=True)

    def _read(self, X: Any) -> WholeSeries:
        if self._layout is not None:
            return read_entities(X, self._layout)
        if is_long(X):
            raise ValueError("X is a long table, but the fit had a series in each row.")
        series = read_rows(X)
        if series.lengths.shape[1] != len(self._prefixes):
            raise ValueError(
                f"X has {series.lengths.shape[1]} channels, but the fit had "
                f"{len(self._prefixes)}."
            )
        if series.header is not None and hasattr(self, "n_features_in_"):
            try:
                check_features(self, _header(series.header), reset=False)
            except ValueError as error:
                raise ValueError(
                    f"{error} Give X the columns of the fit, padded with NaN, or pass "
                    "a list of series, as list(np.asarray(X)) is."
                ) from None
        return series

    def _own_names(self) -> list[str]:
        """Return the names of one series' features."""
        return [
            *(f"d_{bandwidth}" for bandwidth in self._bandwidths),
            *(f"power_{k}" for k in range(self.n_bands)),
            *(f"slope_{k}" for k in range(self.n_bands - 1)),
        ]

    def _fewest_values(self) -> int:
        return max([FEWEST_ROWS, *(2 * m for m in self._bandwidths if is_integer(m))])

    def _warn_of_blanks(
        self, series: WholeSeries, short: BoolArray, flat: BoolArray
    ) -> None:
        causes = {
            f"under {self._fewest_values()} values": short,
            "a constant or a straight line": flat,
        }
        found = [
            f"{cause} in {self._name_series(series, np.flatnonzero(which))}"
            for cause, which in causes.items()
            if which.any()
        ]
        if found:
            advice = "Drop such series, or add an imputer after this step."
            if short.all() and series.header is not None:
                advice = "Each row is taken for a series. If the columns are, pass X.T."
            warn(
                f"X has {', and '.join(found)}, so the features there are NaN. {advice}"
            )

    def _name_series(self, series: WholeSeries, positions: IntArray) -> str:
        samples, channels = np.divmod(positions[:5], len(self._prefixes))
        names = list(map(repr, series.index[samples].tolist()))
        if len(self._prefixes) > 1:
            names = [f"{s} ({self._prefixes[c][:-1]})" for s, c in zip(names, channels)]
        more = f" and {len(positions) - 5:,} more" if len(positions) > 5 else ""
        return f"the series {', '.join(names)}{more}"


def _check_bandwidths(bandwidth: Any) -> list[Any]:
    """Return distinct counts and exponents, as Python's numbers."""
    given = as_list(bandwidth)
    for each in given:
        check_bandwidth(each)
        if each == 1:
            raise ValueError("bandwidth=1 is too small: the least allowed here is 2.")
    if len(set(given)) < len(given):
        raise ValueError(f"bandwidth must not repeat a value; got {bandwidth!r}.")
    return [int(each) if is_integer(each) else round(float(each), 12) for each in given]


def _header(labels: list[Any]) -> Table:
    return Table.of(np.zeros((1, len(labels))), labels)


def _batches(lengths: IntArray, usable: BoolArray) -> Iterator[IntArray]:
    """Split the usable series into batches of like length, each sorted by length."""
    order = np.flatnonzero(usable)[np.argsort(lengths[usable], kind="stable")]
    while len(order):
        size = max(1, BLOCK_CELLS // lengths[order[-1]])
        yield order[-size:]
        order = order[:-size]


def _describe(
    series: WholeSeries, bandwidths: list[Any], n_bands: int, batch: IntArray
) -> FloatArray:
    groups = list(series.by_length(batch))
    counts = [[resolve_bandwidth(m, len(X)) for m in bandwidths] for X in groups]
    repeated = np.repeat(np.array(counts, int), [X.shape[1] for X in groups], axis=0)
    return series_features(groups, repeated, n_bands)
