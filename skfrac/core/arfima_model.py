"""A fitted regression with ARFIMA errors, and what it says of a series."""

from dataclasses import dataclass, replace

import numpy as np

from skfrac.core.arfima import Process
from skfrac.core.arrays import FloatArray


@dataclass(frozen=True)
class Model:
    """One column's estimates. Estimators are pickled with it: keep module and fields.

    Attributes
    ----------
    d, ar, ma
        The memory of the series as given, and the coefficients of φ(L) and θ(L).
    diff : int
        How often the series is differenced to make it stationary.
    mean : float
        The mean after that, and after the inputs' effect is taken out.
    coef : ndarray of shape (inputs,)
        The inputs' coefficients.
    sigma : float
        The standard deviation of the shocks.
    log_likelihood : float
        That of the differenced series.
    bic : float
        Minus twice that, plus the log of its length for each estimate.
    se : ndarray
        The standard errors of d, ar, ma, mean and coef, in that order.
    profile : ndarray of shape (points, 2)
        Rising values of d, and the root of the likelihood ratio statistic of each.
    borrowed : bool
        Whether it was fitted to another series.
    """

    d: float
    ar: FloatArray
    ma: FloatArray
    diff: int
    mean: float
    coef: FloatArray
    sigma: float
    log_likelihood: float
    bic: float
    se: FloatArray
    profile: FloatArray
    borrowed: bool = False

    def for_another(self) -> "Model":
        """Return the model of a series whose level is unknown, and so differenced."""
        return replace(self, diff=max(self.diff, 1), mean=0.0, borrowed=True)

    def interval(self, z: float) -> tuple[float, float]:
        """Return the span of the estimate and of the d whose statistic is within z."""
        d, root = self.profile.T
        i = np.flatnonzero(np.diff(root <= z))
        crossings = d[i] + (d[i + 1] - d[i]) * (z - root[i]) / (root[i + 1] - root[i])
        accepted = [self.d, *d[root <= z], *crossings]
        return min(accepted), max(accepted)

    def innovations(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the one-step errors of x, and their variances in units of sigma².

        x has had the inputs' effect taken out. The values that differencing uses up
        have an error of 0, with an infinite variance.
        """
        errors, variances = np.zeros(len(x)), np.full(len(x), np.inf)
        if len(x) > self.diff:
            z = np.diff(x, self.diff) - self.mean
            found = self._process(len(z)).innovations(z)
            errors[self.diff :], variances[self.diff :] = found
        return errors, variances

    def log_densities(self, x: FloatArray) -> FloatArray:
        """Return that of each value of such an x, given those before it."""
        errors, variances = self.innovations(x)
        sigma = self._sigma(x)
        squares = (errors / sigma) ** 2 / variances
        return -(np.log(2 * np.pi * variances) + squares) / 2 - np.log(sigma)

    def forecast(
        self, x: FloatArray, horizon: int, skipped: int = 0
    ) -> tuple[FloatArray, FloatArray]:
        """Return the mean and standard deviation of rows after x and `skipped` more."""
        horizon += skipped
        x = np.append(np.repeat(x[0], max(self.diff - len(x), 0)), x)
        z = np.diff(x, self.diff) - self.mean
        path, variance = self._process(len(z) + horizon).forecast(z, self.diff)
        line = np.full(horizon, self.mean)
        for k in reversed(range(self.diff)):
            line = np.diff(x, k)[-1] + np.cumsum(line)
        return (line + path)[skipped:], self._sigma(x) * np.sqrt(variance[skipped:])

    def _sigma(self, x: FloatArray) -> float:
        """Return sigma, or under a borrowed model that of x, if it has moved."""
        if not (self.borrowed and np.diff(x, self.diff).any()):
            return self.sigma
        errors, variances = self.innovations(x)
        return np.hypot.reduce(errors / np.sqrt(variances * (len(x) - self.diff)))

    def _process(self, n: int) -> Process:
        return Process(self.d - self.diff, self.ar, self.ma, n)
