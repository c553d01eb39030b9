"""The format number that every pickle carries, and migration from one to the next.

`skfrac._compat` holds the migrations. Nothing else knows of an earlier format.
"""

from collections.abc import Callable
from typing import Any

FORMAT = 3
State = dict[str, Any]
Migration = Callable[[State], None]

_KEY = "_skfrac_format"
_MIGRATIONS: list[tuple[int, type, Migration]] = []
# For pickles without a number: their classes, and the format that a state shows.
UNNUMBERED: dict[type, Callable[[State], int]] = {}


def migrates(number: int, *kinds: type) -> Callable[[Migration], Migration]:
    """Register a function that edits the state of those classes from a format on."""

    def register(migration: Migration) -> Migration:
        _MIGRATIONS.extend((number, kind, migration) for kind in kinds)
        _MIGRATIONS.sort(key=lambda entry: entry[0])
        return migration

    return register


class Versioned:
    """An object that users may pickle. List it before any other base class."""

    def __getstate__(self) -> State:
        inherited = getattr(super(), "__getstate__", None)
        return {**((inherited() if inherited else vars(self)) or {}), _KEY: FORMAT}

    def __setstate__(self, state: State) -> None:
        state = dict(state)
        number = state.pop(_KEY, None)
        if number is None:
            number = next(
                UNNUMBERED[kind](state)
                for kind in type(self).__mro__
                if kind in UNNUMBERED
            )
        if number > FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was pickled in format {number}, and this "
                f"version of skfrac reads formats up to {FORMAT}. Upgrade skfrac."
            )
        for old, kind, migration in _MIGRATIONS:
            if old >= number and isinstance(self, kind):
                migration(state)
        getattr(super(), "__setstate__", vars(self).update)(state)
