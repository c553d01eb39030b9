"""Splitting a table by its dates."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator, TimeSeriesSplit
from sklearn.utils import indexable

from skfrac._input.keys import Columns, find_time, read_times
from skfrac._input.messages import warn
from skfrac._input.parameters import check_integer
from skfrac.core.arrays import IntArray


class DateSplit(BaseCrossValidator):
    """`TimeSeriesSplit` on the distinct dates of a table, in any order of its rows.

    All rows of one date fall on the same side of a split, so no entity's future is
    used to predict another's past.

    Parameters
    ----------
    n_splits : int, default=5
        The number of splits, at least 2.
    time : str or int, optional
        The column or index level of the dates. By default ``ds``, or else the one
        level or column that holds dates.
    gap : int, default=0
        The dates to leave out before each test fold. Use the horizon of the target,
        and give any filter the whole table as `history`.
    test_size : int, optional
        The dates in each test fold. By default, an equal share.
    max_train_size : int, optional
        The most dates to train on.

    Examples
    --------
    >>> from skfrac.datasets import load_employment
    >>> from skfrac.model_selection import DateSplit
    >>> X = load_employment()
    >>> for train, test in DateSplit(2, test_size=12).split(X):
    ...     print(X["ds"].iloc[train].max().date(), X["ds"].iloc[test].min().date())
    2017-09-01 2017-10-01
    2018-09-01 2018-10-01
    """

    __metadata_request__split: ClassVar = {"groups": True}

    def __init__(
        self,
        n_splits: int = 5,
        *,
        time: Any = None,
        gap: int = 0,
        test_size: int | None = None,
        max_train_size: int | None = None,
    ) -> None:
        self.n_splits = n_splits
        self.time = time
        self.gap = gap
        self.test_size = test_size
        self.max_train_size = max_train_size

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of splits.

        Parameters
        ----------
        X, y, groups : object
            Ignored.

        Returns
        -------
        int
            `n_splits`.
        """
        return check_integer("n_splits", self.n_splits, 2)

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield the positions of the training rows and of the test rows.

        Parameters
        ----------
        X : frame of shape (n_samples, n_features)
            A long or a wide table.
        y : object
            Ignored.
        groups : array-like of shape (n_samples,), optional
            Each row's date, if X has none.

        Yields
        ------
        train, test : ndarray
            Positions, in the order of X.
        """
        sizes = {
            name: size if size is None else check_integer(name, size, 1, also="None")
            for name in ("test_size", "max_train_size")
            for size in [getattr(self, name)]
        }
        gap = check_integer("gap", self.gap)
        splitter = TimeSeriesSplit(self.get_n_splits(), gap=gap, **sizes)
        X, y, groups = indexable(X, y, groups)
        try:
            table = Columns(X)
            time = find_time(table, self.time)
        except ValueError:
            misnamed = self.time is not None and not isinstance(X, np.ndarray)
            if groups is None or misnamed:
                raise
            table, time = Columns(pd.DataFrame({"ds": groups})), "ds"
        else:
            if groups is not None:
                warn(f"DateSplit ignores groups, as X has its dates in {time!r}.")
        ranks, dates = pd.factorize(read_times(table, time).stamps, sort=True)
        try:
            folds = list(splitter.split(dates))
        except ValueError as error:
            raise ValueError(
                f"X has {len(dates)} distinct dates, too few for {self!r}. {error}"
            ) from None
        for fold in folds:
            train, test = ((part[0] <= ranks) & (ranks <= part[-1]) for part in fold)
            yield np.flatnonzero(train), np.flatnonzero(test)
