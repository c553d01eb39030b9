"""Refusing work that would not finish."""

# About an hour of one core.
_MOST_OPERATIONS = 1e13


def check_finishes(operations: float, what: str, advice: str) -> None:
    """Refuse work of about this many multiplications. `what` starts the message."""
    if operations > _MOST_OPERATIONS:
        raise ValueError(
            f"{what} takes about {operations:.0e} operations, and the limit is "
            f"{_MOST_OPERATIONS:.0e}. {advice}"
        )
