"""Draw the pictures that explain d and bandwidths. Run it from docs/images."""

import matplotlib.pyplot as plt
import numpy as np

from skfrac import (
    CointRankSelector,
    FractionalDifferencer,
    LocalWhittleEstimator,
    TaperedPeriodogram,
)
from skfrac.datasets import load_crude_oil, make_arfima


def memory():
    figure, axes = plt.subplots(2, 4, figsize=(10, 4), sharey="row", sharex="row")
    axes[0, 0].set_ylabel("the same shocks")
    axes[1, 0].set_ylabel("effect of one shock")
    names = {0: "noise", 0.4: "long memory", 0.7: "slow to revert", 1: "random walk"}
    for (top, bottom), (d, name) in zip(axes.T, names.items()):
        integrator = FractionalDifferencer(-d, center=None)
        x = integrator.fit_transform(make_arfima(600, 0, random_state=3))
        top.plot((x - x.mean()) / x.std(), linewidth=0.6)
        top.set(title=f"d = {d}: {name}", xlabel="row", yticks=[])
        bottom.bar(range(30), integrator.fit_transform(np.eye(30, 1))[:, 0])
        bottom.set_xlabel("rows later")
    return figure


def bandwidth():
    x = make_arfima(4000, 0.3, ar=0.7, random_state=0)
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), sharey=True)
    axes[0].set_ylabel("periodogram")
    spectrum = TaperedPeriodogram(2000, taper=None).fit(x)
    frequency, power = spectrum.frequencies_, spectrum.periodogram_[:, 0]
    for ax, exponent in zip(axes, (0.3, 0.5, 0.8)):
        fit = LocalWhittleEstimator(exponent, diff=0).fit(x)
        band, slope = slice(fit.bandwidth_), frequency ** (-2 * fit.d_[0])
        ax.loglog(frequency, power, ".", color="0.8", markersize=2)
        ax.loglog(frequency[band], power[band], ".", markersize=4)
        ax.loglog(frequency[band], slope[band] * np.mean((power / slope)[band]), "C3")
        estimate = f"d = {fit.d_[0]:.2f} ± {1.96 * fit.se_[0]:.2f}"
        ax.set(title=f"bandwidth={exponent}: {estimate}", xlabel="frequency")
    axes[0].set_ylim(1e-3, None)
    return figure


def oil():
    prices = np.log(load_crude_oil())
    selector = CointRankSelector(output="spreads").fit(prices)
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3))
    for name, d in zip(prices, selector.d_):
        left.plot(prices[name], linewidth=1, label=f"{name}, d = {d:.2f}")
    left.set(title="Two prices that wander", ylabel="log US dollars a barrel")
    left.legend()
    right.plot(selector.transform(prices), "C2", linewidth=1)
    title = f"The spread that skfrac finds, d = {selector.component_d_[-1]:.2f}"
    right.set(title=title, ylabel="spread_0")
    return figure


for draw in (memory, bandwidth, oil):
    picture = draw()
    picture.tight_layout()
    picture.savefig(f"{draw.__name__}.png", dpi=100)
