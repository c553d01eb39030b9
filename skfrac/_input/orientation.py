"""Recognising a table that has a whole series in each row."""

from skfrac._input.table import Table


def warn_if_series_in_rows(table: Table) -> None:
    """Warn if time plainly runs along the rows of a table, and not down them."""
