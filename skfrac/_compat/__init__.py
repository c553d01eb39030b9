"""All that exists only so that old pickles open. Importing it registers that.

Format 1 is version 0.1.0's, and format 2 is version 0.2.0's. What is in
`format_N` takes a state from format N to the next.
"""

from importlib import import_module
from pkgutil import walk_packages

for _module in walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)
