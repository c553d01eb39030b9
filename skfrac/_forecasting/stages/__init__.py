"""The steps of the forecaster, one in each file. `base` says what a stage is."""
