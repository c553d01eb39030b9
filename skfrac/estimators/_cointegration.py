"""What the cointegration estimators share: trends, spreads and gaps."""

from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils import get_tags

from skfrac._input.messages import warn
from skfrac._input.parameters import check_choice
from skfrac._input.system import complete_rows, independent_rows
from skfrac._input.table import Table
from skfrac.core.arrays import FloatArray, IntArray, copy_by_columns, largest_modulus
from skfrac.core.score import FEWEST_SCORED_ROWS, Likelihood, system_likelihood
from skfrac.core.spectra import Spectra
from skfrac.estimators._column_memory import GAP_SUFFIX
from skfrac.estimators._fitted import as_fitted
from skfrac.estimators._next_step import next_step
from skfrac.estimators._scoring import ScoredByLikelihood

Estimator = TypeVar("Estimator", bound="CointegrationTransformer")


class CointegrationTransformer(ScoredByLikelihood):
    """A change of basis to common trends and spreads, made row by row."""

    output: str
    component_d_: FloatArray
    component_se_: FloatArray

    def fit(self: Estimator, X: Any, y: Any = None) -> Estimator:
        """Fit to the complete rows of X.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Rows are time and columns are series. Rows with a NaN cell are skipped.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator. A fit that fails leaves it as it was.
        """
        fitted = ScoredByLikelihood.fit(self._shallow_copy(), X)
        if fitted.output == "spreads" and fitted.rank_ == 0:
            _report_no_spreads(self)
        self.__dict__ = fitted.__dict__
        return self

    @as_fitted
    def inverse_transform(self, X: Any) -> Any:
        """Map trends and spreads back to the original columns.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            Output of `transform` with ``output="all"``, or forecasts of it.

        Returns
        -------
        ndarray or frame of shape (n_samples, n_features)
            The rows that `transform` would turn into X.
        """
        if self.output != "all":
            raise ValueError(
                f"output={self.output!r} drops components, so it cannot be inverted. "
                "Use output='all'."
            )
        table = self._read_output(X)
        scaled = table.values @ np.linalg.inv(self.components_ * self.scale_).T
        return table.restore(scaled * self.scale_ + self.mean_, self._labels)

    def update(self: Estimator, X: Any) -> Estimator:
        """Check X and change nothing: each row is transformed without history.

        Parameters
        ----------
        X : array-like or frame of shape (n_samples, n_features)
            New rows. The method exists so that every step of a pipeline has it.

        Returns
        -------
        self
            The estimator.
        """
        self._read(X)
        return self

    def _likelihood(self, table: Table) -> Likelihood:
        fewest = max(FEWEST_SCORED_ROWS, len(table.labels) + 1)
        rows = complete_rows(table, fewest, quiet=True)
        return system_likelihood(rows, self.components_, self._model_d)

    def _lend(
        self: Estimator, columns: IntArray, first: FloatArray | None = None
    ) -> Estimator:
        twin = super()._lend(columns, first)
        if first is not None:
            twin.mean_ = first
        return twin

    def _standardize(self, table: Table, *, scale: bool = True) -> Spectra:
        """Set `mean_`, `scale_` and `n_samples_`, and return the sample to analyse."""
        check_choice("output", self.output, ("all", "spreads", "trends", "gaps"))
        Z = copy_by_columns(independent_rows(table))
        n, p = Z.shape
        self.n_samples_, self.scale_ = n, np.ones(p)
        self.mean_ = np.full(n, 1 / n) @ Z
        Z -= self.mean_
        if scale:
            size = largest_modulus(Z[:: max(1, n // 16)])
            Z /= size
            spread = np.sqrt(np.einsum("ij,ij->j", Z, Z) / n)
            Z /= spread
            self.scale_ = size * spread
        return Spectra(Z, reach=min(int(n**0.7) + p + 8, n // 2))

    def _set_components(self, vectors: FloatArray, rank: int) -> None:
        """Store weights on the scaled columns, relations last."""
        self.components_ = vectors / self.scale_
        self.rank_ = int(rank)
        self.cointegrating_vectors_ = _unit_rows(self.components_)[
            len(vectors) - rank :
        ]

    def _kept(self) -> slice:
        n_trends = len(self.components_) - self.rank_
        kept = {"all": slice(None), "trends": slice(n_trends)}
        return kept.get(self.output, slice(n_trends, None))

    def _transform(self, table: Table) -> FloatArray:
        result = (table.values - self.mean_) @ self.components_[self._kept()].T
        if self.output == "gaps":
            # The columns are the sum of what each component adds to them. Leaving out
            # the trends' part leaves each column's distance from it.
            loadings = np.linalg.inv(self.components_ * self.scale_)[:, self._kept()]
            result = result @ loadings.T * self.scale_
        if table.has_missing:
            # BLAS may skip a zero weight, and with it a missing cell.
            result[np.isnan(table.values).any(axis=1)] = np.nan
        return result

    def _component_names(self) -> list[str]:
        n_trends = len(self.components_) - self.rank_
        trends = [f"trend_{i}" for i in range(n_trends)]
        return trends + [f"spread_{i}" for i in range(self.rank_)]

    def _names_out(self, labels: list[Any]) -> list[Any]:
        if self.output == "gaps":
            return [f"{label}{GAP_SUFFIX}" for label in labels]
        return self._component_names()[self._kept()]

    def _weights(self) -> pd.DataFrame:
        """Return the components at unit length, by name."""
        index = pd.Index(self._component_names(), name="component")
        return pd.DataFrame(_unit_rows(self.components_), index, self._labels)


def _report_no_spreads(estimator: CointegrationTransformer) -> None:
    """Warn of an output without columns, or raise if a next step would refuse it."""
    message = (
        f"{type(estimator).__name__} has rank 0 on these rows, so output='spreads' "
        "gives no columns. Use output='gaps', which gives one for each column of X "
        "whatever the rank."
    )
    step = next_step(estimator)
    if hasattr(step, "__sklearn_tags__") and not get_tags(step).no_validation:
        raise ValueError(message)
    warn(message)


def _unit_rows(vectors: FloatArray) -> FloatArray:
    columns = vectors.T / largest_modulus(vectors.T)
    return (columns / np.linalg.norm(columns, axis=0)).T


def share_trend_memory(d: FloatArray, rank: int) -> FloatArray:
    """Return the components' memory in the model, where the trends share their mean."""
    shared = d.copy()
    shared[: len(d) - rank] = d[: len(d) - rank].mean()
    return shared
