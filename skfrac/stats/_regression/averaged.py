"""The joint Whittle estimate, averaged over the spectra that the residual may have.

A spread that is a slow autoregression looks, on most of the band, as persistent as the
regressors. The joint maximum then takes it for no relation, and its coefficients run
wild. Here the residual's filter is (1 - φL)(1 - L)^d, and the estimates on a grid of
d and φ are weighted by their posterior probability.
"""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from skfrac.core.arrays import ComplexArray, FloatArray
from skfrac.core.memory import estimate_memory
from skfrac.core.spectra import Spectra, stack
from skfrac.stats._regression.estimate import (
    ORDERS,
    Differences,
    Estimate,
    pilot,
    with_residual,
)

_LOWEST_ORDER, _ORDER_STEP = -0.3, 0.05
_ROOTS = 24
# The prior probability of a d alone, of a φ alone, and of both.
_SHARES = (0.4, 0.4, 0.2)
# In log-likelihood and in standard errors. Most unrelated pairs stay below both.
_PLAIN_GAIN, _PLAIN_ERRORS = 3.0, 2.0
# In standard errors. The estimate of the bias runs wild if the memories are close.
_MOST_BIAS = 0.75


def averaged_whittle(Y: FloatArray, m: int) -> Estimate:
    """Return the posterior mean, and the covariance with an allowance for bias.

    It is doubtful unless the residual's memory is plainly lower than the regressors',
    or some filter fits plainly better than one as persistent as they are.
    """
    n, k, start = len(Y), Y.shape[1] - 1, pilot(Y)
    sample = with_residual(Y, start)
    memory = estimate_memory(Spectra(Y[:, 1:]), m)
    d = np.clip(memory.d, 0, ORDERS[1] - _ORDER_STEP)
    steps = np.arange(round(_LOWEST_ORDER / _ORDER_STEP), d.max() / _ORDER_STEP + 0.5)
    orders = _ORDER_STEP * steps
    roots = np.append(0, 1 - np.geomspace(0.7, 2 / n, _ROOTS))
    lag = np.exp(2j * np.pi * np.arange(1, m + 1) / n)[:, None]
    products, loadings = _filtered_products(sample, lag, d, orders, roots)

    # Least squares errs by the residual's correlation with the regressors, times the
    # ratio of their sizes. That ratio is the width of the coefficients' prior.
    spread = np.sqrt(n) * np.linalg.inv(np.linalg.qr(Y[:, 1:], mode="r"))
    width = np.zeros((len(products), 2 * k, 2 * k))
    width[:, :k, :k] = sample[:, 0].std() * spread
    width[:, k:, k:] = (loadings * memory.se)[:, None] * np.eye(k)
    count = 2 * m - k - 1
    scaled = products * count / products[:, :1, :1]
    precision = np.eye(2 * k) + width.swapaxes(1, 2) @ scaled[:, 1:, 1:] @ width
    covariances = width @ np.linalg.solve(precision, width.swapaxes(1, 2))
    means = (covariances @ scaled[:, 1:, :1])[:, :, 0]
    left = products[:, 0, 0] - np.einsum("gi,gi->g", means, products[:, 1:, 0])
    log_gain = np.log(np.abs(1 - lag * np.append(1, roots))).mean(axis=0)
    jacobian = (orders[:, None] * log_gain[0] + log_gain[1:]).ravel()
    fit = count * (jacobian - np.log(np.maximum(left, 1e-300)) / 2)

    occam = np.linalg.slogdet(precision)[1] / 2
    weights = softmax(fit - occam + np.log(_prior(orders, roots)))
    shift = weights @ means[:, :k]
    apart = means[:, :k] - shift
    covariance = np.tensordot(weights, covariances[:, :k, :k], 1)
    covariance += (weights * apart.T) @ apart
    estimate = Estimate.of(Y, start + shift, covariance)
    gain = fit.max() - fit[:: len(roots)][-3:].max()
    fall = (d.max() - estimate.d) / np.hypot(estimate.d_se, memory.se[0])
    bias = _attenuation(with_residual(Y, estimate.coef), m, d, estimate.d)
    errors = float(np.sqrt(abs(bias @ np.linalg.pinv(covariance) @ bias)))
    bias /= max(errors / _MOST_BIAS, 1.0)
    return replace(
        estimate,
        covariance=covariance + np.outer(bias, bias),
        doubtful=gain < _PLAIN_GAIN and fall < _PLAIN_ERRORS,
    )


def _attenuation(Y: FloatArray, m: int, d: FloatArray, order: float) -> FloatArray:
    """Return the bias from regressors of memories `d` that hold some of the residual.

    Their shares of it are errors in the variables. They show in the regressors' shocks
    as the residual differenced by d, and not by its own `order`. The estimate is good
    enough to widen an interval, but too noisy to move it.
    """
    k, differences = len(d), Differences(Y, m)
    columns = np.arange(k + 1)
    over, shocks = np.hsplit(stack(differences.at(columns, np.r_[d.max(), d])), [1])
    orders = np.full(k + 1, np.clip(order, *ORDERS))
    own, filtered = np.hsplit(stack(differences.at(columns, orders)), [1])
    shares = np.linalg.lstsq(np.hstack([over, own]), shocks, rcond=None)[0][0]
    loadings = np.linalg.lstsq(shocks, filtered, rcond=None)[0]
    free = filtered - shocks @ loadings
    held = own * shares - over * (shares @ loadings)
    return np.linalg.pinv(free.T @ free) @ held.T @ own[:, 0]


def _filtered_products(
    Y: FloatArray,
    lag: ComplexArray,
    d: FloatArray,
    orders: FloatArray,
    roots: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Return cross products for each filter, and the residual's loadings on the shocks.

    They are those of the filtered residual and regressors, and of the change in the
    regressors' shocks with their memories `d`. The shocks themselves are partialled
    out, and so is a spike in the first row, which stands for the filter's start.
    """
    k, differences = len(d), Differences(Y, len(lag))
    shocks = differences.at(np.arange(1, k + 1), d)
    known = stack(np.hstack([shocks, lag]))
    inverse = np.linalg.pinv(known)
    mix = np.tile(np.eye(2 * k + 1, 3 * k + 2), (len(roots), 1, 1))
    mix[:, : k + 1, 2 * k + 1 :] = -roots[:, None, None] * np.eye(k + 1)
    products, loadings = [], []
    for order in orders:
        z = differences.at(np.arange(k + 1), np.full(k + 1, order))
        Z = stack(np.hstack([z, shocks * np.log(np.abs(1 - lag)), z * lag]))
        coef = inverse @ Z
        Z -= known @ coef
        products.append(mix @ (Z.T @ Z) @ mix.swapaxes(1, 2))
        loadings.append(mix[:, 0] @ coef[:k].T)
    return np.concatenate(products), np.concatenate(loadings)


def _prior(orders: FloatArray, roots: FloatArray) -> FloatArray:
    """Return the probability of each filter, equal within each of three kinds."""
    has_d, has_root = np.meshgrid(orders != 0, roots > 0, indexing="ij")
    kinds = np.reshape([~has_root, has_root & ~has_d, has_root & has_d], (3, -1))
    return np.divide(_SHARES, kinds.sum(axis=1)) @ kinds
