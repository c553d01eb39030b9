"""A fit of format 2 scores by the plain log-likelihood, until it is fitted again."""

from skfrac._format import State, migrates
from skfrac.estimators._scoring import ScoredByLikelihood


@migrates(2, ScoredByLikelihood)
def _subtract_no_baseline(state: State) -> None:
    state["_subtracts_baseline"] = False
