"""Classify whole series by SeriesFeatures, by catch22 and by both.

--data names a folder with a folder of .ts files for each problem, as sktime's
datasets/data is. catch22 needs pycatch22. Without --data, the series are simulated.
"""

from time import process_time

import numpy as np
from _tables import make_parser, show
from sklearn.ensemble import ExtraTreesClassifier

from skfrac import SeriesFeatures
from skfrac.datasets import make_arfima

PROBLEMS = ["OSULeaf", "ACSF1", "PLAID", "GunPoint", "ArrowHead", "ItalyPowerDemand"]


def read_problem(folder, name):
    """Return the series, their classes, and how many of them are for training."""
    train, test = (
        [
            line.split(":")
            for line in (folder / name / f"{name}_{part}.ts").read_text().splitlines()
            if line and line[0] not in "#@"
        ]
        for part in ("TRAIN", "TEST")
    )
    series = [np.array(cells.split(","), dtype=float) for cells, _ in train + test]
    return series, np.array([label for _, label in train + test]), len(train)


def simulated():
    y = np.arange(60) % 2
    return list(make_arfima(200, 0.3 * y, random_state=0).T), y, 30


def catch22(series):
    from pycatch22 import catch22_all

    return np.array([catch22_all(x.tolist())["values"] for x in series])


def timed(describe, series, repeats):
    """Return the features, and the least CPU time for each series in milliseconds."""
    times = []
    for _ in range(repeats):
        start = process_time()
        features = describe(series)
        times.append(process_time() - start)
    return features, 1000 * min(times) / len(series)


def accuracy(features, y, split, count, seeds):
    forests = (ExtraTreesClassifier(count, random_state=s) for s in range(seeds))
    fits = (forest.fit(features[:split], y[:split]) for forest in forests)
    return np.mean([fit.score(features[split:], y[split:]) for fit in fits])


def main():
    options = make_parser(__doc__, data=True).parse_args()
    count, seeds = (10, 1) if options.quick else (200, 5)
    methods = {"SeriesFeatures": SeriesFeatures().fit_transform}
    problems = {"simulated": simulated()}
    if options.data:
        methods["catch22"] = catch22
        problems = {name: read_problem(options.data, name) for name in PROBLEMS}
    table = {}
    for name, (series, y, split) in problems.items():
        found, times = {}, {}
        for method, describe in methods.items():
            found[method], times[f"{method}, ms"] = timed(
                describe, series, min(seeds, 3)
            )
        if options.data:
            found["both"] = np.hstack(list(found.values()))
        scores = {key: accuracy(F, y, split, count, seeds) for key, F in found.items()}
        table[name] = scores | times
    show("Share of test series in the right class, and time for each series", table)


if __name__ == "__main__":
    main()
