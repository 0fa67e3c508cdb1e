"""The exceptions. An infeasible model or a stopped run is a result, and raises none."""

import os


class CounterplanError(Exception):
    """The base of the others."""


class InputError(CounterplanError, ValueError):
    """A model or a file cannot be used. `path` and `line` say where, as far as that is known."""

    def __init__(self, message: str, path: os.PathLike[str] | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.path, self.line = path, line


class UsageError(CounterplanError, ValueError):
    """An option has a wrong value, or options do not go together."""


class RunError(CounterplanError, RuntimeError):
    """The run failed: a centre refused or was out of reach, or the system denied something."""


for _error in (CounterplanError, InputError, UsageError, RunError):
    _error.__module__ = "counterplan"
