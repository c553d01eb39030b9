"""A rule for a search's `refit` that leaves a default only on evidence."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import isclose
from typing import Any

import numpy as np
from scipy.special import stdtrit

from skfrac._input.messages import warn
from skfrac._input.parameters import check_alpha, is_number
from skfrac.core.arrays import FloatArray, IntArray


def prefer(
    params: Mapping[str, Any], *, alpha: float = 0.2, metric: str | None = None
) -> "Preference":
    """Return a `refit` for a search that keeps a candidate unless it is plainly beaten.

    The best mean score of a search is often luck. This rule compares each candidate
    with the preferred one, fold by fold, by a one-sided paired t-test. It takes the
    best of those that pass, and the preferred one if none does.

    Parameters
    ----------
    params : mapping
        The preferred candidate, by the names that the search uses. If it leaves some
        searched parameters out, the best candidate that agrees with it is preferred.
        An empty mapping means the candidate ``{}``, the estimator as it is.
    alpha : float, default=0.2
        The level of each test. The default asks for a gain of about one standard error.
        At 0.05 few searches move at all, and at 0.5 any better mean wins.
    metric : str, optional
        The score to go by, if the search has several.

    Returns
    -------
    callable
        It maps a search's `cv_results_` to its `best_index_`, and can be pickled.
        scikit-learn sets no `best_score_` for such a rule, so read
        ``cv_results_["mean_test_score"][best_index_]``.

    Notes
    -----
    At the default level, one useless rival in five wins. Pass ``alpha=0.05`` if the
    grid is large, or if you would rather miss a gain than move by chance.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
    >>> from skfrac import LocalWhittleEstimator
    >>> from skfrac.datasets import make_arfima
    >>> from skfrac.model_selection import prefer
    >>> search = GridSearchCV(
    ...     LocalWhittleEstimator(),
    ...     {"bandwidth": [0.5, 0.65, 0.8]},
    ...     cv=TimeSeriesSplit(),
    ...     refit=prefer({"bandwidth": 0.65}),
    ... )
    >>> search.fit(make_arfima(3000, 0.3, random_state=0)).best_params_
    {'bandwidth': 0.65}
    """
    if not isinstance(params, Mapping):
        raise ValueError(
            "params must map parameter names to the preferred values, such as "
            f"{{'bandwidth': 0.65}}; got {params!r}."
        )
    return Preference(dict(params), check_alpha(alpha), metric)


@dataclass(frozen=True, repr=False)
class Preference:
    """What `prefer` returns."""

    params: dict[str, Any]
    alpha: float
    metric: str | None

    def __repr__(self) -> str:
        metric = "" if self.metric is None else f", metric={self.metric!r}"
        return f"prefer({self.params!r}, alpha={self.alpha}{metric})"

    def __call__(self, results: Mapping[str, Any]) -> int:
        """Return the position in `cv_results_` of the candidate to refit."""
        scores = self._fold_scores(results)
        agreeing = self._agreeing(list(results["params"]))
        usable = np.asarray(np.isfinite(scores).all(axis=1))
        if "iter" in results:
            # The rounds of a halving search have different resources, so take the last
            # that the preferred candidate reached.
            rounds = np.asarray(results["iter"])
            usable &= rounds == rounds[agreeing].max()
        if not usable.any():
            raise ValueError(
                "No candidate has a finite score in every fold. Search with "
                "error_score='raise' to see why."
            )
        means = np.full(len(scores), -np.inf)
        means[usable] = scores[usable].mean(axis=1)
        kept, folds = agreeing[means[agreeing].argmax()], scores.shape[1]
        if not usable[kept]:
            warn(
                f"The preferred candidate, {self.params}, lacks a finite score in some "
                "fold, so the best of the others is taken. Search with "
                "error_score='raise' to see why."
            )
            return int(means.argmax())
        if folds < 2:
            warn(
                "One fold cannot tell a gain from noise, so the preferred candidate is "
                "kept. Give the search a cv with several splits."
            )
            return int(kept)
        gains = scores[usable] - scores[kept]
        errors = gains.std(axis=1, ddof=1) / np.sqrt(folds)
        # A gain that is only rounding has no noise either, and is no reason to move.
        bar = np.maximum(
            -stdtrit(folds - 1, self.alpha) * errors, 1e-12 * np.abs(scores[kept]).max()
        )
        better = np.flatnonzero(usable)[gains.mean(axis=1) > bar]
        return int(better[means[better].argmax()] if len(better) else kept)

    def _fold_scores(self, results: Mapping[str, Any]) -> FloatArray:
        """Return the test scores, of shape (candidates, folds)."""
        found = [re.fullmatch(r"split\d+_test_(.+)", key) for key in results]
        keys = [(match[0], match[1]) for match in found if match]
        metrics = list(dict.fromkeys(metric for _, metric in keys))
        metric = (
            metrics[0] if self.metric is None and len(metrics) == 1 else self.metric
        )
        if metric not in metrics:
            raise ValueError(
                f"metric must name one of the search's scores, {metrics}; got "
                f"{self.metric!r}."
            )
        return np.array([results[key] for key, own in keys if own == metric], float).T

    def _agreeing(self, candidates: list[dict[str, Any]]) -> IntArray:
        """Return the positions of the candidates that have the preferred values."""

        def agrees(candidate: dict[str, Any]) -> bool:
            if not self.params:
                return not candidate
            return all(
                name in candidate and _same(candidate[name], value)
                for name, value in self.params.items()
            )

        positions = np.flatnonzero(list(map(agrees, candidates)))
        if not len(positions):
            raise ValueError(
                f"The preferred candidate, {self.params}, is not among the search's, "
                f"which are such as {candidates[0]}. Add it to the grid, with the same "
                "names."
            )
        return positions


def _same(a: Any, b: Any) -> bool:
    """Compare values that arithmetic may have rounded, or `clone` may have copied."""
    a, b = (x.item() if isinstance(x, np.generic) else x for x in (a, b))
    if is_number(a) and is_number(b):
        return isclose(a, b, abs_tol=1e-15)
    if isinstance(a, list | tuple | np.ndarray) and isinstance(
        b, list | tuple | np.ndarray
    ):
        return len(a) == len(b) and all(map(_same, a, b))
    return (a == b) is True or (type(a) is type(b) and repr(a) == repr(b))
