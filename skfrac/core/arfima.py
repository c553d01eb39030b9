"""The exact Gaussian law of n rows of an ARFIMA process, in O(n log n) work.

The process is φ(L) x = θ(L) u, where u is fractional noise: (1 - L)^d u = ε. No
Toeplitz matrix is formed or solved, for two reasons.

1. Hosking (1981) gives the Durbin-Levinson coefficients of u in closed
   form. They factor into the weights of (1 - L)^d and a scaling of the rows, so one
   convolution whitens u exactly.
2. Filtering x by φ(L) / θ(L) from a start of zeros gives u, plus the response to the
   r = max(p, q) terms by which earlier rows enter the first equations.

The whitened rows z then have the covariance I + U M U', where U has only 2r columns,
and Woodbury's identity does the rest. Variances are in units of that of ε.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter
from scipy.special import gammaln

from skfrac.core.arrays import FloatArray, blocks
from skfrac.core.convolution import convolve
from skfrac.core.filters import filter_weights

# The impulse response of θ(L) / φ(L) is followed until it has decayed by e^-30.
_DECAY = 30


def noise_autocovariances(d: float, n: int) -> FloatArray:
    """Return those of fractional noise at lags 0 … n - 1, for any d below ½."""
    k = np.arange(1.0, n)
    variance = np.exp(gammaln(1 - 2 * d) - 2 * gammaln(1 - d))
    return np.append(variance, (k - 1 + d) / (k - d)).cumprod()


@dataclass(frozen=True)
class Process:
    """The first n rows of a stationary process of mean zero.

    φ(L) = 1 - ar_1 L - … and θ(L) = 1 + ma_1 L + … have no root in the unit circle.
    """

    d: float
    ar: FloatArray
    ma: FloatArray
    n: int

    def products(self, X: FloatArray) -> tuple[FloatArray, float]:
        """Return X' Σ⁻¹ X and log det Σ, which is NaN if rounding has spoilt it."""
        Z, U, M = self._whiten(X)
        capacitance, cross = np.eye(len(M)) + M @ (U.T @ U), U.T @ Z
        sign, log_det = np.linalg.slogdet(capacitance)
        if sign <= 0:
            return Z.T @ Z, np.nan
        explained = cross.T @ np.linalg.solve(capacitance, M @ cross)
        return Z.T @ Z - explained, float(log_det + 2 * np.log(self._spread).sum())

    def innovations(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each value less its mean given those before, and that variance."""
        Z, U, M = self._whiten(x[:, None])
        errors, variances, r = Z[:, 0].copy(), np.ones(self.n), len(M)
        both, total = np.hstack([U, Z]), np.zeros((r, r + 1))
        for rows in blocks(self.n * (r > 0), r * r):
            terms = U[rows, :, None] * both[rows, None, :]
            sums = np.cumsum(np.concatenate([total[None], terms]), axis=0)
            before, total = sums[:-1], sums[-1]
            gain = np.linalg.solve(
                np.eye(r) + M @ before[:, :, :r], (U[rows] @ M)[:, :, None]
            )[:, :, 0]
            errors[rows] -= np.sum(gain * before[:, :, r], axis=1)
            variances[rows] += np.sum(gain * U[rows], axis=1)
        return errors * self._spread, variances * self._spread**2

    def forecast(self, x: FloatArray, sums: int = 0) -> tuple[FloatArray, FloatArray]:
        """Return the mean and variance of the rows after x, summed `sums` times."""
        m, horizon = len(x), self.n - len(x)
        Z, U, M = self._whiten(np.append(x, np.zeros(horizon))[:, None])
        P = np.linalg.solve(np.eye(len(M)) + M @ (U[:m].T @ U[:m]), M)
        # Z continues x by zeros, so the forecast is the response to a change in Z.
        change = U[m:] @ (P @ (U[:m].T @ Z[:m])) - Z[m:]
        response = self._respond(np.hstack([change, U[m:]]), sums)
        variance = np.sum(response[:, 1:] @ P * response[:, 1:], axis=1)
        for steps in blocks(horizon, horizon):
            shocks = np.eye(horizon - steps.start, steps.stop - steps.start)
            variance[steps.start :] += np.sum(self._respond(shocks, sums) ** 2, axis=1)
        return response[:, 0], variance

    @cached_property
    def _polynomials(self) -> tuple[FloatArray, FloatArray]:
        return np.append(1.0, -self.ar), np.append(1.0, self.ma)

    @cached_property
    def _scaling(self) -> FloatArray:
        """Γ(t + 1 - d) / t!, up to a constant, as a column."""
        return filter_weights(self.d - 1, self.n)

    @cached_property
    def _spread(self) -> FloatArray:
        """The standard deviations of the innovations of u."""
        partial = self.d / (np.arange(1.0, self.n) - self.d)
        first = noise_autocovariances(self.d, 1)
        return np.sqrt(np.cumprod(np.append(first, 1 - partial**2)))

    def _whiten(self, X: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return Z, U and M."""
        phi, theta = self._polynomials
        r, k = max(len(self.ar), len(self.ma)), X.shape[1]
        M = np.eye(2 * r, k=r) + np.eye(2 * r, k=-r)
        if r:
            covariances, M[:r, :r] = self._start_covariances(r)
            responses = lfilter([1.0], theta, np.eye(self.n, r), axis=0)
            X = np.vstack([lfilter(phi, theta, X.T), responses.T, covariances]).T
        W = convolve(X * self._scaling, filter_weights(self.d, self.n))
        W /= self._scaling * self._spread[:, None]
        return W[:, :k], W[:, k:], M

    def _start_covariances(self, r: int) -> tuple[FloatArray, FloatArray]:
        """Return the covariances of the r starting terms with u, and with each other.

        Term t is Σ_{j ≥ t} ar_j x_(t-j) + ma_j u_(t-j), a weighted sum of earlier u.
        """
        phi, theta = self._polynomials
        radius = np.abs(np.roots(phi)).max(initial=1e-9)
        length = 2 * r + int(_DECAY / -np.log(radius))
        psi = lfilter(theta, phi, np.eye(1, length)[0])
        weights = np.zeros((r, length))
        for t in range(len(self.ar)):
            weights[t] = np.convolve(self.ar[t:], psi)[:length]
        for t in range(len(self.ma)):
            weights[t, : len(self.ma) - t] += self.ma[t:]
        gamma = noise_autocovariances(self.d, self.n + length)
        gamma = np.append(gamma[length - 1 : 0 : -1], gamma)
        with_u = np.vstack(
            [convolve(gamma[:, None], w[::-1, None], length - 1).T for w in weights]
        )
        return with_u[:, length:], with_u[:, length - 1 :: -1] @ weights.T

    def _respond(self, Z: FloatArray, sums: int) -> FloatArray:
        """Return the last rows of x if those of z are Z, and all before are zero."""
        phi, theta = self._polynomials
        scaling, spread = self._scaling[-len(Z) :], self._spread[-len(Z) :, None]
        noise = convolve(Z * scaling * spread, filter_weights(-self.d, len(Z)))
        X = lfilter(theta, phi, noise / scaling, axis=0)
        for _ in range(sums):
            X = np.cumsum(X, axis=0)
        return X
