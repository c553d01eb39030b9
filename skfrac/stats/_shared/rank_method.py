"""What `CointRankSelector` asks of a way to find the rank."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from sklearn.base import BaseEstimator

from skfrac._format import Versioned
from skfrac.core.arrays import FloatArray
from skfrac.core.spectra import Spectra

RANK_METHODS: dict[str, type["RankMethod"]] = {}


@dataclass(frozen=True)
class RankTest(Versioned):
    """One test made on the way to a rank: a row of `CointRankSelector.tests_`.

    Parameters
    ----------
    test : str
        The name of the test.
    null : str
        Its hypothesis in words.
    statistic, pvalue : float
        Its outcome. `pvalue` is NaN for a rule that has no null distribution.
    rejected : bool
        The decision.
    columns : tuple of int, optional
        Positions within the sample that was tested. By default, all of it.

    Examples
    --------
    >>> from skfrac.stats import RankTest
    >>> RankTest("trace", "rank = 0", 14.2, 0.007, True).rejected
    True
    """

    test: str
    null: str
    statistic: float
    pvalue: float
    rejected: bool
    columns: tuple[int, ...] | None = None


@dataclass(frozen=True)
class RankDecision(Versioned):
    """A rank, the tests that led to it, and doubts for the user to be warned of.

    Parameters
    ----------
    rank : int
        The number of relations.
    tests : list of RankTest
        The tests, in the order made.
    doubts : list of str, optional
        Sentences that the selector issues as warnings.
    relations : ndarray of shape (rank, p), optional
        The method's own estimate of them, the strongest first. By default, the
        selector estimates them.
    shifts : tuple of int, optional
        The first rows after level shifts that the tests allowed for. The selector's
        estimates then allow for them too.

    Examples
    --------
    >>> from skfrac.stats import RankDecision
    >>> RankDecision(0, [], ["The sample is too short to tell."]).rank
    0
    """

    rank: int
    tests: list[RankTest]
    doubts: list[str] = field(default_factory=list)
    relations: FloatArray | None = field(default=None, repr=False, compare=False)
    shifts: tuple[int, ...] = field(default=(), repr=False)


class RankMethod(Versioned, BaseEstimator, ABC):
    """Base of the rank methods. A subclass that sets `name` is found by that name.

    Attributes
    ----------
    name : str
        The value of `CointRankSelector`'s `method` that stands for this class.
    default_bandwidth : float
        The exponent to use when the selector's `bandwidth` is None.
    default_alpha : float
        The level to use when the selector's `alpha` is None.
    max_columns : int or None
        The most columns that the method takes at once.

    Examples
    --------
    >>> from skfrac import CointRankSelector
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.stats import RankDecision, RankMethod
    >>> class OneTrend(RankMethod):
    ...     def find_rank(self, spectra, m, alpha, n_jobs=None):
    ...         return RankDecision(spectra.p - 1, [])
    >>> CointRankSelector(OneTrend()).fit(load_crude_oil()).rank_
    1
    """

    name: ClassVar[str]
    default_bandwidth: ClassVar[float] = 0.65
    default_alpha: ClassVar[float] = 0.05
    max_columns: ClassVar[int | None] = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" in vars(cls):
            RANK_METHODS[cls.name] = cls

    def check_parameters(self) -> None:
        """Raise a ValueError for a bad parameter, before any data is looked at."""

    def prepare(self, spectra: Spectra, periods: Sequence[float] = ()) -> Spectra:
        """Return the sample to test and to estimate from: by default, the one given.

        Parameters
        ----------
        spectra : Spectra
            All the columns, before they are grouped.
        periods : sequence of float
            The lengths in rows of the seasons that the dates suggest.
        """
        return spectra

    def warnings_at_rank_zero(self, n: int, p: int) -> list[str]:
        """Return warnings for a table in which no relation was found: by default, none.

        Parameters
        ----------
        n, p : int
            Its complete rows and its columns.
        """
        return []

    @abstractmethod
    def find_rank(
        self, spectra: Spectra, m: int, alpha: float, n_jobs: int | None = None
    ) -> RankDecision:
        """Return the cointegrating rank of a sample, from 0 to p - 1.

        Parameters
        ----------
        spectra : Spectra
            Two or more independent columns without missing cells, scaled to a like
            size but not centred, of unknown memory. ``spectra.values()`` gives the
            rows, of which there are at least 2p + 2, and ``spectra.ordinates(m)``
            their DFT.
        m : int
            The bandwidth as a count of frequencies, from p + 1 to n // 2.
        alpha : float
            The level of the tests.
        n_jobs : int or None
            Workers, for a method that can use them.
        """
