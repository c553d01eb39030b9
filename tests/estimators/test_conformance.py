"""scikit-learn's own checks."""

import pytest
from sklearn.linear_model import Ridge
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfrac import (
    ARFIMA,
    CointegratingSubspaceEstimator,
    CointRankSelector,
    FractionalDifferencer,
    FractionalForecaster,
    FractionalVECM,
    LocalWhittleEstimator,
    MemoryFeatures,
    TaperedPeriodogram,
)

FILTERS = [
    FractionalDifferencer(),
    LocalWhittleEstimator(),
    TaperedPeriodogram(),
    FractionalForecaster(),
    MemoryFeatures(),
    ARFIMA(),
    FractionalForecaster(Ridge(), cointegration=CointRankSelector()),
]
SYSTEMS = [CointegratingSubspaceEstimator(), CointRankSelector(), FractionalVECM()]
ESTIMATORS = FILTERS + SYSTEMS


def expected_failures(estimator):
    if type(estimator) not in [*map(type, FILTERS), FractionalVECM]:
        return {}
    reason = "Rows are time: each output depends on the rows before it."
    return {
        "check_methods_sample_order_invariance": reason,
        "check_methods_subset_invariance": reason,
    }


# One check passes the iris data as series, and the doubt about its rank is right.
@pytest.mark.filterwarnings("ignore:.*rank of 3 may stand in for short-run")
@pytest.mark.filterwarnings("ignore:.*rows are too few to tell")
@pytest.mark.filterwarnings("ignore:.*d is on a boundary")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.filterwarnings("ignore:.*rows are too few to tell")
@pytest.mark.filterwarnings("ignore:.*d is on a boundary")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
def test_output_and_name_checks(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, estimator)
