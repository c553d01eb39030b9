"""The size and the tails of a forecast's error, as calm and turbulence come and go."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import gammaln, stdtrit

from skfrac._forecasting.constants import Constants
from skfrac._forecasting.kernels import delay
from skfrac._forecasting.stages.base import EMPTY, Flow, Question, Stage, Trail
from skfrac.core.arrays import FloatArray, IntArray
from skfrac.core.convolution import convolve

# An exact fit gets errors of this size, as a yardstick for later ones.
ROUNDING = 1e-15
# One over the degrees of freedom of Student's t, and its mean modulus at variance 1.
_TAILS = np.linspace(1 / 3, 1e-3, 64)
_MEAN_MODULUS = np.sqrt((1 / _TAILS - 2) / np.pi) * np.exp(
    gammaln((1 / _TAILS - 1) / 2) - gammaln(1 / _TAILS / 2)
)


@dataclass(frozen=True)
class ErrorLaw(Stage):
    """The last stage: Student's t for the errors, with a size that follows the latest.

    Attributes
    ----------
    warmup : ndarray of shape (p,)
        The first row whose one-step error counts.
    seasonal, measured : bool
        Whether the series have a period, and whether `rmse` has a row for each step.
    usual, prior_weight : ndarray of shape (p,)
        The errors' mean modulus in the fit, and its weight beside the latest.
    rmse : ndarray of shape (1, p) or (steps, p)
        Their root mean square.
    spread, tails : ndarray of shape (p,)
        What is left when turbulence is divided out: its RMS over `rmse`, and one over
        its degrees of freedom.
    count : ndarray of shape (p,)
        How many errors were measured.
    """

    warmup: IntArray
    seasonal: bool
    measured: bool
    usual: FloatArray
    prior_weight: FloatArray
    rmse: FloatArray
    spread: FloatArray
    tails: FloatArray
    count: FloatArray
    sizes: Trail = EMPTY

    @classmethod
    def fit(
        cls,
        flow: Flow,
        warmup: IntArray,
        used: Any,
        seasonal: bool,
        constants: Constants,
    ) -> "ErrorLaw":
        """Measure the one-step errors. The fit has `used` up a share of them."""
        counted, ones = flow.rows >= warmup, np.ones(len(warmup))
        count = counted.sum(axis=0) * 1.0

        def mean(values: FloatArray) -> FloatArray:
            return np.sum(values * counted, axis=0) / np.maximum(count, 1)

        errors = np.abs(flow.values) + flow.screened + ROUNDING
        rms = np.sqrt(mean(errors**2))
        rmse = rms[None] / (1 - np.minimum(used, 0.5))
        law = cls(
            constants,
            warmup,
            seasonal,
            False,
            mean(errors),
            ones,
            rmse,
            ones,
            ones,
            count,
        )
        law = law.advance(flow)[0]
        expected = law.turbulence(np.arange(-len(errors), 0), flow.rows, np.ones(1))[0]
        calm = errors / delay(expected, 1, 1.0)
        spread = np.sqrt(mean(calm**2))
        modulus = mean(calm) / np.where(spread > 0, spread, 1.0)
        return replace(
            law,
            spread=np.minimum(spread / rms, constants.most_spread),
            tails=np.interp(modulus, _MEAN_MODULUS, _TAILS),
        )

    def advance(self, flow: Flow) -> tuple["ErrorLaw", Flow]:
        """Note the sizes of the errors. Volatility has long memory, so all are kept."""
        sizes = (np.abs(flow.values) + flow.screened) / self.usual
        sizes = np.where(flow.rows >= self.warmup, sizes, 0)
        return replace(self, sizes=self.sizes.then(sizes, None)), flow

    def turbulence(self, origins: IntArray, rows: IntArray, steps: Any) -> FloatArray:
        """Return (steps, origins, p) the expected size of the errors over the usual.

        The weights of past errors fall as a power of the lag. Those that reach back
        before the warmup go to the usual size.
        """
        c, sizes = self.constants, self.sizes.rows
        lags = np.arange(len(sizes) + 1.0)[:, None]
        counts = np.maximum(rows + 1 - self.warmup, 0)

        def mean(half: int) -> FloatArray:
            weights = -np.diff(half / (half + lags), axis=0)
            total = convolve(sizes, weights, len(sizes) + origins[0])
            if len(total) > len(origins):
                total = total[origins - origins[0]]
            seen = counts / (half + counts)
            unseen = np.where(counts > 0, self.prior_weight * (1 - seen), 1)
            return (np.maximum(total, 0) + unseen) / (seen + unseen)

        near = mean(c.near_rows)
        far = mean(c.seasonal_far_rows if self.seasonal else c.far_rows)
        return far + (near - far) / np.sqrt(
            1 + (steps[:, None, None] - 1) / c.near_rows
        )

    def growth(self, psi: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the RMSE of each step, and how much of one error's tails it keeps.

        `psi` is the series' response to an error.
        """
        variance = np.cumsum(psi**2, axis=0)
        tails = np.sqrt(np.cumsum(psi**4, axis=0)) / variance
        if self.measured:
            return self.rmse[: len(psi)], tails
        # The mean of the differences is estimated, and its error adds up.
        variance += np.cumsum(psi, axis=0) ** 2 / np.maximum(self.count, 1)
        return self.rmse * np.sqrt(variance), tails

    def by_level(self, forecasts: FloatArray) -> Any:
        """Return the size of the errors about such forecasts, over the usual."""
        return 1.0

    def size(
        self, origins: IntArray, rows: IntArray, steps: IntArray, psi: FloatArray
    ) -> FloatArray:
        """Return (steps, origins, p) the expected standard deviation of the errors."""
        usual = self.growth(psi)[0][steps - 1] * self.spread
        return usual[:, None] * self.turbulence(origins, rows, steps)

    def student(
        self, psi: FloatArray, steps: IntArray, levels: FloatArray
    ) -> FloatArray:
        """Return (levels, steps, p) the quantiles of errors of size 1.

        The tails of the errors and the freedom of their estimated size both add weight.
        """
        tails = self.tails * self.growth(psi)[1][steps - 1]
        freedom = np.maximum(self.count, 2)
        if self.measured:
            # At step k the measured errors overlap: about one in k is news.
            freedom = np.maximum(freedom / steps[:, None], 2)
        return stdtrit(1 / (tails + 1 / freedom), levels[:, None, None]) * np.sqrt(
            1 - 2 * tails
        )

    def offsets(
        self,
        question: Question,
        forecasts: FloatArray,
        psi: FloatArray,
        levels: FloatArray,
        added: Any,
    ) -> FloatArray:
        """Return (levels, steps, origins, p) the quantiles of the errors.

        `added` is the variance that the errors of the stages' own fits add.
        """
        size = self.size(question.origins, question.rows, question.steps, psi)
        return self.student(psi, question.steps, levels)[:, :, None] * np.hypot(
            size, np.sqrt(added)
        )

    def for_new_series(self, first: FloatArray) -> Stage:
        """Keep the tails, and learn the size from the series' own errors."""
        ones = np.ones(len(first))
        usual = self.constants.new_series_error * ones
        return replace(
            self,
            warmup=ones.astype(int),
            measured=False,
            usual=usual,
            prior_weight=0 * ones,
            rmse=1.25 * usual[None],
            spread=ones,
        )
