"""A long sample is searched for cycles and spikes only if a first look finds any."""

import numpy as np
import pytest

from skfrac.core.spectra import Spectra
from skfrac.datasets import make_arfima
from skfrac.stats._slope import band

ROWS = 40_000
WALKS = make_arfima(ROWS, [1, 1], random_state=0)


def test_clean_walks_are_not_searched(monkeypatch):
    monkeypatch.delattr(band, "clean")
    assert (band.without_cycles_and_spikes(Spectra(WALKS)).values() == WALKS).all()


@pytest.mark.parametrize(
    "added",
    [
        3 * np.sin(2 * np.pi * np.arange(ROWS) / 24),
        np.sin(2 * np.pi * np.arange(ROWS) / 7),
        500.0 * (np.arange(ROWS) == 900),
    ],
    ids=["daily", "weekly", "spike"],
)
def test_what_disturbs_them_is_still_taken_out(added):
    sample = Spectra(WALKS + np.outer(added, [1, 0]))
    left = band.without_cycles_and_spikes(sample).values() - WALKS
    assert left[:, 0].std() < 0.1 * added.std()
