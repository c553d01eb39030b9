"""Recognising a caller that takes a filter for a transformer without memory."""

from skfrac._input.messages import library_calls, warn

# The module that calls the filter, the place that the user gave it, and the adapter.
_HOSTS = {
    "mlforecast.target_transforms": (
        "mlforecast's GlobalSklearnTransformer",
        "skfrac.adapters.mlforecast.FractionalDifferences as the target transform",
    ),
    "skforecast.utils.utils": (
        "skforecast's transformer_y or transformer_series",
        "skfrac.adapters.skforecast.FractionalWindowFeatures as window_features",
    ),
    "sktime.transformations.adapt": (
        "sktime's TabularToSeriesAdaptor",
        "skfrac.adapters.sktime.SktimeDifferencer",
    ),
}


def warn_of_host(*, inverting: bool) -> None:
    """Warn if a framework is using the calling filter on its target.

    Only a target is inverted. At the fit it must be told from exogenous columns, for
    which a filter is fine.
    """
    for module, frame in library_calls():
        if module in _HOSTS and (
            inverting
            or module.startswith("mlforecast")
            or frame.f_locals.get("force_single_column")
        ):
            place, adapter = _HOSTS[module]
            warn(
                f"FractionalDifferencer remembers earlier rows, but {place} assumes "
                "a transformer without memory, so forecasts can come back at the "
                f"wrong level. Use {adapter}."
            )
            return


def warn_of_halving() -> None:
    """Warn if a halving search is fitting the calling filter to a sample of rows."""
    for module, frame in library_calls():
        search = frame.f_locals.get("self") if "halving" in module else None
        if (
            frame.f_code.co_name == "_run_search"
            and getattr(search, "resource", "") == "n_samples"
        ):
            warn(
                "A halving search shuffles and thins the rows, so the filter takes "
                "rows far apart for neighbours. In a Panel, pass the whole table as "
                "history=X. Otherwise use GridSearchCV, or another resource than "
                "'n_samples'."
            )
