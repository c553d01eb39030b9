"""Find and measure the spread between two oil prices, and follow it in later years.

Saves spreads.png.
"""

import numpy as np

from skfrac import FractionalVECM, local_whittle, stats
from skfrac.datasets import load_crude_oil
from skfrac.plotting import CointegrationDisplay

prices = np.log(load_crude_oil())
train, later = prices[:"2009"], prices["2010":]

# On these 23 years the model would put d far above the prices' own, and say so.
model = FractionalVECM(d=local_whittle(train).mean()).fit(train)
print(f"Rank {model.rank_} up to 2009")
print(model.summary().round(2).to_string())

print("\nBrent's response to WTI, with its 95% interval")
ratio = stats.cointegrating_regression(train["Brent"], train["WTI"])
print(ratio.summary().round(2).to_string())
print(f"Half of a shock to the spread is gone in {model.half_life_[0]:.1f} months")

# A relation is a finding about the past. This one loosened after 2010, when Brent
# drew away from WTI for years.
print("\nThe same weights on each period")
for period, rows in {"1987-2009": train, "2010-2020": later}.items():
    spread = (rows - model.mean_) @ model.cointegrating_vectors_[0]
    print(
        f"{period}: mean {spread.mean():+.3f}, standard deviation {spread.std():.3f}, "
        f"d = {local_whittle(spread):.2f}"
    )

display = CointegrationDisplay.from_estimator(model, prices)
over_time = display.axes_[1]
over_time.axvspan(later.index[0], later.index[-1], color="0.9", label="Held out")
over_time.legend()
display.figure_.savefig("spreads.png")
