"""The FCVAR and Nielsen and Shimotsu's rank, straight from their formulas.

They share no code with skfrac, which the benchmark and the tests compare with them.
"""

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.signal import fftconvolve


def difference(X, d):
    k = np.arange(1, len(X))
    weights = np.append(1, np.cumprod((k - 1 - d) / k))
    return fftconvolve(X, weights[:, None], axes=0)[: len(X)]


def log_likelihood(X, d, b, level, lags, rank):
    Y = X - level
    n, p = Y.shape
    Z = [difference(Y, d), difference(Y - difference(Y, b), d - b)]
    for i in range(lags):
        last = Z[-1] if i else Z[0]
        Z.append(last - difference(last, b))
    R = np.hstack(Z[:2])
    if lags:
        R = R - np.hstack(Z[2:]) @ np.linalg.lstsq(np.hstack(Z[2:]), R, rcond=None)[0]
    S = R.T @ R / n
    explained = S[p:, :p] @ np.linalg.solve(S[:p, :p], S[:p, p:])
    roots = np.sort(np.linalg.eigvals(np.linalg.solve(S[p:, p:], explained)).real)[::-1]
    log_det = np.linalg.slogdet(S[:p, :p])[1] + np.log(1 - roots[:rank]).sum()
    return -n / 2 * (p * (1 + np.log(2 * np.pi)) + log_det)


def rank_table(X, lags, start):
    """Return d and the log-likelihood at each rank, by one search from d = `start`."""
    rows = []
    for rank in range(X.shape[1] + 1):
        fit = minimize(
            lambda x, rank=rank: -log_likelihood(X, x[0], x[0], x[1:], lags, rank),
            np.append(start, X[0]),
            bounds=[(0.01, 2)] + [(None, None)] * X.shape[1],
        )
        rows.append([fit.x[0], -fit.fun])
    return np.array(rows)


def low_spectrum(X, d, m):
    w = np.fft.rfft(difference(X, d), axis=0)[1 : m + 1]
    return (w.T @ w.conj()).real / m


def exact_whittle(x, m):
    mean_log = np.log(2 * np.pi * np.arange(1, m + 1) / len(x)).mean()
    return minimize_scalar(
        lambda d: np.log(low_spectrum(x[:, None], d, m)[0, 0]) - 2 * d * mean_log,
        bounds=(-0.5, 2),
    ).x


def nielsen_shimotsu(X, m, m1, *, d=None, level=None):
    """Return their rank, its eigenvalues, and d. The level is by default the mean."""
    X = X - (X.mean(axis=0) if level is None else level)
    if d is None:
        d = np.mean([exact_whittle(x, m1) for x in X.T])
    G = low_spectrum(X, d, m)
    eigenvalues = np.linalg.eigvalsh(G / np.sqrt(np.outer(np.diag(G), np.diag(G))))[
        ::-1
    ]
    return int(np.sum(eigenvalues[1:] < m**-0.3)), eigenvalues, d
