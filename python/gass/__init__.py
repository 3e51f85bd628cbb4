"""Finds the best inputs for a costly function. docs/guides/python.md in the repository is the manual.

`minimize`, `maximize` and `explore` run a function on several slots, and store every evaluation. `load`
reads a stored run. `Search` only proposes candidates, for a caller who evaluates them, and
`gass.optuna.Sampler` offers it to Optuna.
"""

import sys
import sysconfig

# The wheel installs on any Python, for the sake of the command.
if sys.version_info < (3, 9) or sysconfig.get_config_var("Py_GIL_DISABLED"):
    raise ImportError(
        "`import gass` needs Python 3.9 or later, in its usual build with the GIL. "
        "The command `gass` works here too, and runs Python functions."
    )

from ._errors import Error, Exhausted, ObjectiveError, StudyError
from ._native import VERSION as __version__
from ._optimize import explore, maximize, minimize
from ._result import Design, Result
from ._run import Run, load
from ._search import Search, Trial

__all__ = [
    "Design",
    "Error",
    "Exhausted",
    "ObjectiveError",
    "Result",
    "Run",
    "Search",
    "StudyError",
    "Trial",
    "__version__",
    "explore",
    "load",
    "maximize",
    "minimize",
]
