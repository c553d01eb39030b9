"""Methods that see an estimator as its last fit left it, and who may listen in."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any, ClassVar, TypeVar, cast

import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skfrac._format import Versioned
from skfrac._input.frames import column_cells, foreign_frame

Method = TypeVar("Method", bound=Callable[..., Any])
Self = TypeVar("Self", bound="FixedAtFit")

# While `skfrac.update` runs, this is told of the rows that reach each estimator.
LISTENER: ContextVar[Callable[[Any, Any], None] | None] = ContextVar(
    "listener", default=None
)


class FixedAtFit(Versioned, BaseEstimator):
    """An estimator on which a changed parameter acts only from the next fit."""

    # With metadata routing on, Pipeline.score always passes sample_weight, if only as
    # None, and fails unless its last step knows that name.
    __metadata_request__score: ClassVar = {"sample_weight": None}

    def _fix_settings(self) -> None:
        self._settings = self.get_params(deep=False)
        self._settings.pop("n_jobs", None)  # it changes no result

    def _asked_output(self) -> str:
        # scikit-learn has no public way to ask what set_output was given.
        asked = getattr(self, "_sklearn_output_config", {})
        return asked.get("transform", get_config()["transform_output"])

    def _as_asked(self, output: Any) -> Any:
        """Turn another library's frame into pandas', which set_output cannot do."""
        frame = foreign_frame(output) if self._asked_output() == "pandas" else None
        if frame is None:
            return output
        return pd.DataFrame({c.name: column_cells(c) for c in frame.iter_columns()})

    def _shallow_copy(self: Self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        return twin

    def _as_fitted(self: Self) -> Self:
        """Return a view with the fit's settings, which a later update leaves alone."""
        if "_settings" not in vars(self):
            check_is_fitted(self)
        view = self._shallow_copy()
        view.__dict__.update(view._settings)
        return view


def as_fitted(method: Method) -> Method:
    """Run a method that changes nothing on the estimator as it was fitted."""
    gives_rows = method.__name__ in ("transform", "predict")

    @wraps(method)
    def wrapper(self: FixedAtFit, *args: Any, **kwargs: Any) -> Any:
        listener = LISTENER.get() if gives_rows else None
        if listener is not None:
            listener(self, args[0] if args else kwargs["X"])
        return method(self._as_fitted(), *args, **kwargs)

    return cast(Method, wrapper)
