"""`score` and `log_likelihood`, for the estimators that are judged by a likelihood."""

from abc import abstractmethod
from typing import Any

from skfrac._input.table import Table
from skfrac.core.score import Likelihood
from skfrac.estimators._base import SeriesTransformer
from skfrac.estimators._fitted import as_fitted


class ScoredByLikelihood(SeriesTransformer):
    """An estimator that measures its likelihood against the right model's."""

    _subtracts_baseline = True

    @as_fitted
    def score(self, X: Any, y: Any = None) -> float:
        """Return how well the fit describes held-out rows, whatever their units.

        It is `log_likelihood`, less what the right model would expect on such rows.
        Candidates on the same rows keep their order, and an earlier step of a Pipeline
        gains nothing by shrinking or overdifferencing them. Use it to choose the last
        step's `bandwidth`. It barely punishes too high a rank, so leave that to tests.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Held-out rows.
        y : None
            Ignored.

        Returns
        -------
        float
            The mean over columns. Higher is better, and the right model gets about 0.
            A spread whose memory is a whole 1 below the trends' leaks power into the
            lowest frequencies, and the right model of such a system gets less.
        """
        value, baseline = self._likelihood(self._read(X))
        return value - baseline if self._subtracts_baseline else value

    @as_fitted
    def log_likelihood(self, X: Any) -> float:
        """Return the log-likelihood of held-out rows, which depends on their units.

        For a spectral estimator it is Whittle's, on the lowest √n frequencies of the n
        rows. They alone fix that band, so values compare across bandwidths.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Held-out rows.

        Returns
        -------
        float
            The mean over columns. Higher is better.
        """
        return self._likelihood(self._read(X)).value

    @abstractmethod
    def _likelihood(self, table: Table) -> Likelihood:
        """Return the log-likelihood of a table's rows, and its baseline."""

    def _fix_settings(self) -> None:
        super()._fix_settings()
        self._subtracts_baseline = True
