"""One regressor across entities, which learns the errors of their forecasts."""
