"""The module paths under which the pickles of version 0.1.0 name the rank methods."""

import sys
from types import ModuleType

from skfrac.stats._shared.rank_method import RANK_METHODS

_OLD_PATHS = {
    "_breitung_hassler_trace": "breitung-hassler",
    "_chen_hurvich": "chen-hurvich",
    "_costantini_cerqueti": "bierens",
    "_robinson_subsets": "robinson",
    "_robinson_yajima": "robinson-yajima",
    "_slope": "slope",
}


def keep_old_paths() -> None:
    """Make each rank method importable from the module that held it then."""
    for old, name in _OLD_PATHS.items():
        path, method = f"skfrac.stats.{old}", RANK_METHODS[name]
        module = sys.modules.setdefault(path, ModuleType(path))
        setattr(module, method.__name__, method)
