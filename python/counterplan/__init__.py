"""Counterplan solves large linear programmes whose parts have different owners.

`solve` takes a model's file, `linprog` takes SciPy's arguments, and `serve` answers a remote centre for a sector.
The modules `linopy`, `pypsa`, `pyomo` and `pulp` connect it to those tools.
"""

import importlib
from typing import TYPE_CHECKING

from ._engine import VERSION
from ._enums import Method, Solver, Status, StopReason
from ._errors import CounterplanError, InputError, RunError, UsageError

if TYPE_CHECKING:
    from . import linopy as linopy
    from . import pulp as pulp
    from . import pyomo as pyomo
    from . import pypsa as pypsa
    from ._linprog import linprog
    from ._lp import Lp
    from ._progress import Round
    from ._result import Conflict, Result, Served
    from ._serve import serve
    from ._solve import solve
else:
    # The command starts through this file too, and should not wait for NumPy.
    _HOMES = {"linprog": "_linprog", "Lp": "_lp", "Round": "_progress", "Result": "_result", "Served": "_result"}
    _HOMES |= {"Conflict": "_result", "serve": "_serve", "solve": "_solve"}

    def __getattr__(name: str) -> object:
        if name in ("linopy", "pulp", "pyomo", "pypsa"):
            return importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__version__ = VERSION
__all__ = [
    "Conflict",
    "CounterplanError",
    "InputError",
    "Lp",
    "Method",
    "Result",
    "Round",
    "RunError",
    "Served",
    "Solver",
    "Status",
    "StopReason",
    "UsageError",
    "linprog",
    "serve",
    "solve",
]
