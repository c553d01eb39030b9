"""How the columns of an error-correction model respond to its shocks."""

from typing import Any

import numpy as np

from skfrac.core.arrays import FloatArray
from skfrac.estimators.vecm import FractionalVECM
from skfrac.plotting._arguments import choose_columns, column_names, fitted_on, unwrap
from skfrac.plotting._canvas import INK, ColumnDisplay, colors, literal

_DASHES = ("-", "--", ":", "-.")


class ImpulseResponseDisplay(ColumnDisplay):
    """The impulse responses of a `FractionalVECM`, with a panel for each column.

    Each shock is a line. One that levels off away from zero is permanent. The lines are
    point estimates, without intervals.

    Parameters
    ----------
    responses : ndarray of shape (horizon + 1, n_columns, n_shocks)
        The responses, from the row of the shock on.
    names : list of str
        The columns that respond.
    shocks : list of str
        The columns whose equations are shocked.

    Attributes
    ----------
    ax_ : Axes
        The lower left panel.
    axes_ : ndarray of Axes
        All panels.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrac import FractionalVECM
    >>> from skfrac.datasets import load_crude_oil
    >>> from skfrac.plotting import ImpulseResponseDisplay
    >>> model = FractionalVECM(1, lags=1).fit(np.log(load_crude_oil()))
    >>> ImpulseResponseDisplay.from_estimator(model, horizon=24).responses.shape
    (25, 2, 2)
    """

    def __init__(
        self, *, responses: FloatArray, names: list[str], shocks: list[str]
    ) -> None:
        self.responses = responses
        self.names = names
        self.shocks = shocks

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        *,
        horizon: int = 20,
        orthogonal: bool = True,
        columns: Any = None,
        ax: Any = None,
    ) -> "ImpulseResponseDisplay":
        """Draw a model's responses.

        Parameters
        ----------
        estimator : FractionalVECM
            Alone, or in a pipeline or a fitted search.
        X : array-like or frame of shape (n_samples, n_features), optional
            If the model is not fitted, a clone is fitted to these rows.
        horizon : int, default=20
            The rows after the shock.
        orthogonal : bool, default=True
            As in `FractionalVECM.impulse_response`. Shocks of one standard deviation
            can share a panel whatever the columns' units.
        columns : label or list of labels, optional
            The columns whose responses to draw. By default, all.
        ax : Axes or list of Axes, optional
            As in `plot`.

        Returns
        -------
        ImpulseResponseDisplay
            The drawn display.
        """
        model = fitted_on(*unwrap(estimator, X, (FractionalVECM,)))
        context = model.context()
        series = np.delete(np.arange(len(context.labels)), context.inputs)
        chosen = choose_columns([context.labels[i] for i in series], columns)
        return cls(
            responses=model.impulse_response(horizon, orthogonal=orthogonal)[:, chosen],
            names=column_names(context.labels, series[chosen]),
            shocks=column_names(context.labels, series),
        ).plot(ax)

    def _title(self, i: int) -> str:
        return f"Response of {self.names[i]}"

    def _draw(self, ax: Any, i: int, color: Any, shared: bool) -> Any:
        """Tell the shocks apart by colour, or by dashes where colour marks columns."""
        lines = []
        for j, own in enumerate(colors(len(self.shocks))):
            style = _DASHES[j % len(_DASHES)] if shared else "-"
            label = literal(f"Shock to {self.shocks[j]}")
            options = {"color": color if shared else own, "label": label}
            lines += ax.plot(self.responses[:, i, j], style, **options)
        return lines[0]

    def _finish(self, ax: Any) -> tuple[str, str]:
        ax.axhline(0, color=INK, linewidth=0.6)
        ax.locator_params(axis="x", integer=True)
        return "Rows after the shock", "Response"
