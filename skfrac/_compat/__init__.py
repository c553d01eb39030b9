"""All that exists only so that old pickles open. Importing it registers that.

Format 1 is version 0.1.0's, and format 2 is version 0.2.0's. A module `format_N`
takes a state from format N to the next.
"""

from skfrac._compat import format_1, paths

__all__ = ["format_1", "paths"]
