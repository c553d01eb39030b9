"""Fractional differences as window features of skforecast."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skfrac._input.parameters import check_integer, check_number
from skfrac._input.table import read_table
from skfrac.adapters._shared import importing
from skfrac.core.arrays import FloatArray
from skfrac.core.filters import difference
from skfrac.estimators.differencer import fractional_weights

with importing("skforecast"):
    import skforecast  # noqa: F401


class FractionalWindowFeatures:
    """The latest fractional difference of the target, for ``window_features``.

    The feature for a row is (1 - L)^d, cut to `window` weights, applied to the rows
    before it. The target itself stays as it is, so nothing has to be inverted. A window
    that holds a NaN gives NaN.

    Parameters
    ----------
    d : float or sequence of float
        The order, or several for a feature each. skforecast does not fit window
        features, so take an estimate from `skfrac.local_whittle` on training rows.
    window : int
        How many earlier values each feature reads. skforecast trains on the rows after
        the first `window`.

    Attributes
    ----------
    features_names : list of str
        ``fracdiff_{d}_{window}`` for each order.
    window_sizes : int
        `window`, under the name that skforecast reads.

    References
    ----------
    López de Prado, M. (2018). Advances in Financial Machine Learning, chapter 5. Wiley.

    Examples
    --------
    >>> import pandas as pd
    >>> from skfrac.adapters.skforecast import FractionalWindowFeatures
    >>> features = FractionalWindowFeatures([0.5, 1], window=2)
    >>> features.transform_batch(pd.Series([1.0, 2.0, 4.0, 8.0]))
       fracdiff_0.5_2  fracdiff_1_2
    0             NaN           NaN
    1             NaN           NaN
    2             1.5           1.0
    3             3.0           2.0
    """

    def __init__(self, d: float | Sequence[float], *, window: int) -> None:
        given: Any = d if np.ndim(d) else [d]
        self.d = [check_number("d", order) for order in given]
        self.window_sizes = check_integer("window", window, 1)
        self.features_names = [f"fracdiff_{order:g}_{window}" for order in self.d]
        if not self.d or len(set(self.features_names)) < len(self.d):
            raise ValueError(f"d must hold one or more distinct orders; got {d!r}.")
        weights = [fractional_weights(order, window)[::-1] for order in self.d]
        self._oldest_first = np.column_stack(weights)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.d}, window={self.window_sizes})"

    def transform_batch(self, X: pd.Series) -> pd.DataFrame:
        """Return the features of every row of a training series.

        Parameters
        ----------
        X : Series of shape (n_samples,)
            The target, oldest row first.

        Returns
        -------
        DataFrame of shape (n_samples, n_orders)
            Each row's features, from the `window` rows before it.
        """
        values, window = read_table(X.to_numpy()[:, None]).values, self.window_sizes
        copies = np.repeat(np.nan_to_num(values), len(self.d), axis=1)
        features = difference(copies, np.array(self.d), window)
        features[X.notna().rolling(window).sum().to_numpy() != window] = np.nan
        return pd.DataFrame(features, X.index, self.features_names).shift(1)

    def transform(self, X: FloatArray) -> FloatArray:
        """Return the features of the row that follows X.

        Parameters
        ----------
        X : ndarray of shape (n_samples,) or (n_samples, n_series)
            At least `window` of the latest values, of one series or of many series or
            simulated paths.

        Returns
        -------
        ndarray of shape (n_orders,) or (n_series, n_orders)
            The features.
        """
        if len(X) < self.window_sizes:
            raise ValueError(
                f"window={self.window_sizes} needs as many rows, but X has {len(X)}."
            )
        return np.asarray(X)[-self.window_sizes :].T @ self._oldest_first
