"""Tapered Fourier ordinates of a sample, of its differences and of its mixtures."""

import copy
from dataclasses import dataclass
from functools import reduce

import numpy as np

from skfrac.core.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    blocks,
)
from skfrac.core.decimation import Decimated
from skfrac.core.fourier import decimation_step, dft
from skfrac.core.tapers import NO_TAPER, Taper

_ROUNDING = 64 * np.finfo(np.float64).eps


@dataclass(frozen=True)
class Ordinates:
    """The DFT `w` (m, p) of `n` rows at the frequencies 2π`j`/n.

    `j` is not whole under the complex taper, which shifts it by half its order.
    `noise` (p,) is the modulus that rounding alone could give an ordinate.
    """

    w: ComplexArray
    j: FloatArray
    n: int
    noise: FloatArray

    @property
    def frequencies(self) -> FloatArray:
        """λ_j, in radians per row."""
        return 2 * np.pi * self.j / self.n

    @property
    def nu(self) -> FloatArray:
        """ν_j: log j less its mean."""
        log_j = np.log(self.j)
        return log_j - log_j.mean()

    def power(self) -> tuple[FloatArray, BoolArray]:
        """Return the periodogram over its column maxima, and which columns are flat.

        A flat column has nothing but rounding error here, and gets the periodogram
        of white noise, so that its d is 0.
        """
        modulus = np.abs(self.w)
        size = modulus.max(axis=0)
        flat = size <= self.noise
        modulus[:, flat] = 1.0
        modulus /= np.where(flat, 1.0, size)
        return np.square(modulus, out=modulus), flat

    def whitened(self, d: float | FloatArray) -> ComplexArray:
        """Return λ_j^d w_j, whose spectrum is flat if the columns have memory `d`."""
        return self.w * self.frequencies[:, None] ** d


def average_periodogram(
    w: ComplexArray, weights: FloatArray | None = None
) -> ComplexArray:
    """Return the Hermitian (p, p) mean over j of weights_j w_j w_j*."""
    weighted = w if weights is None else w * weights[:, None]
    return weighted.T @ w.conj() / len(w)


def stack(z: ComplexArray) -> FloatArray:
    """Return Z, real parts over imaginary, so that Z'Z = Re Σ z_j z_j*."""
    return np.concatenate([z.real, z.imag])


def to_correlation(G: FloatArray) -> FloatArray:
    """Scale a matrix to a unit diagonal. A zero row stays zero."""
    scale = np.sqrt(np.diagonal(G).real)
    scale = np.where(scale > 0, scale, 1.0)
    return G / scale / scale[:, None]


def regress_out(X: FloatArray, regressors: FloatArray) -> FloatArray:
    """Return the least-squares residuals of the columns."""
    basis = np.linalg.qr(regressors)[0]
    residuals = basis @ (basis.T @ X)
    return np.subtract(X, residuals, out=residuals)


def remove_trend(X: FloatArray, degree: int) -> FloatArray:
    """Return the residuals of the columns from a polynomial in time."""
    time = np.linspace(-1, 1, len(X))
    return regress_out(X, np.polynomial.legendre.legvander(time, degree))


class Spectra:
    """A sample whose DFT is taken once for each order of differencing.

    Subsets and linear combinations of the columns share those transforms, so a
    procedure with many stages reads the rows only once or twice.

    Parameters
    ----------
    X : ndarray of shape (n, p)
        The sample.
    reach : int
        Ordinates to keep from the first transform on, if more will be asked for later.
    detrend : int, optional
        Degree of a polynomial to remove first.
    """

    def __init__(
        self, X: FloatArray, *, reach: int = 0, detrend: int | None = None
    ) -> None:
        self.n, self.detrend = len(X), detrend
        self._noise = _ROUNDING * np.abs(X[:: max(1, self.n // 16)]).max(axis=0)
        self._X = X if detrend is None else remove_trend(X, detrend)
        self._reach = reach
        self._mixing: FloatArray | None = None
        self._cache: dict[tuple[int, str | None], ComplexArray] = {}
        # At most one, in a list so that mixtures share it as they do the cache.
        self._decimated: list[Decimated] = []

    @property
    def p(self) -> int:
        """The number of columns."""
        return len(self._noise)

    def values(self) -> FloatArray:
        """Return the (n, p) rows. Do not write to them."""
        return self._X if self._mixing is None else (self._mixing.T @ self._X.T).T

    def mix(self, B: FloatArray) -> "Spectra":
        """Return the sample X B', for B with a row of weights for each new column."""
        mixed = copy.copy(self)
        mixed._mixing = B.T if self._mixing is None else self._mixing @ B.T
        mixed._noise = np.abs(B) @ self._noise
        return mixed

    def select(self, columns: IntArray | BoolArray | list[int]) -> "Spectra":
        """Return the sample of some of the columns."""
        identity = np.eye(self.p)
        B = identity[columns]
        return self if np.array_equal(B, identity) else self.mix(B)

    def ordinates(
        self,
        m: int,
        *,
        diff: int = 0,
        taper: Taper = NO_TAPER,
        trim: int = 0,
        spaced: bool = False,
        columns: IntArray | None = None,
    ) -> Ordinates:
        """Return ordinates `trim` + 1 … `m` of the n - `diff` differences.

        `spaced` keeps only the multiples of the taper's spacing. `columns` asks for
        some columns alone, which saves work if they are few.
        """
        w = self._dft(m + taper.order, diff, taper, columns)
        if taper.order:
            w = reduce(np.add, (h * w[i : i + m] for i, h in enumerate(taper.stencil)))
        step = taper.spacing if spaced else 1
        kept = slice((trim // step + 1) * step - 1, m, step)
        j = np.arange(1, m + 1)[kept] + taper.order / 2
        noise = self._noise if columns is None else self._noise[columns]
        return Ordinates(w[kept], j, self.n - diff, noise * 2**diff)

    def _dft(
        self, count: int, diff: int, taper: Taper, columns: IntArray | None
    ) -> ComplexArray:
        if columns is not None and np.array_equal(columns, np.arange(self.p)):
            columns = None
        w = self._cache.get((diff, taper.real))
        if w is None or len(w) < count:
            if columns is not None and self._mixing is None:
                return self._transform(count, diff, taper, columns)
            w = self._transform(max(count, self._reach), diff, taper, None)
            self._cache[diff, taper.real] = w
        w = w[:count] if self._mixing is None else w[:count] @ self._mixing
        return w if columns is None else w[:, columns]

    def _transform(
        self, count: int, diff: int, taper: Taper, columns: IntArray | None
    ) -> ComplexArray:
        X = self._X
        p = X.shape[1] if columns is None else len(columns)
        step = 0 if taper.real else decimation_step(self.n - diff, X.shape[1], count)
        for decimated in self._decimated:
            if decimated.step <= step:
                return decimated.dft(count, diff, columns)
        if step and columns is None:
            self._decimated[:] = [Decimated(X, step)]
            return self._decimated[0].dft(count, diff)
        w = np.empty((p, count), dtype=np.complex128).T
        for block in blocks(p, self.n, 2**22):
            x = np.diff(
                X[:, block if columns is None else columns[block]], diff, axis=0
            )
            if taper.real:
                # A real taper would leak the mean into the lowest frequencies.
                x = (x - x.mean(axis=0)) * taper.weights(len(x))[:, None]
            w[:, block] = dft(x, count)
        return w
