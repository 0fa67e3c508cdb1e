"""Runs on this machine: of a model's file, or of a model in memory."""

import os
import warnings
from typing import NamedTuple, Protocol, Unpack

import numpy as np

from . import _engine
from ._job import follow
from ._lp import Arrays, Floats, Labels
from ._options import FileOptions, RunOptions, StrPath, words_of
from ._progress import Display
from ._result import Result


def solve(path: StrPath, **options: Unpack[FileOptions]) -> Result:
    """Solves the model in a file: MPS, LP, SMPS, a centre.toml or an economy.toml.

    The options are those of `counterplan solve`, with `_` for `-`, and `from_` for `--from`. Agents are threads.
    Other threads go on meanwhile. Ctrl-C stops the run and raises KeyboardInterrupt; with `out` it first stores the
    result, and `resume=True` goes on from there.

    Args:
        callback: Gets each `Round`. It may raise StopIteration to end the run with the status `stopped`.
        progress: Whether to show the rounds. By default they show in a terminal and in a notebook.

    Raises:
        InputError: The model cannot be read.
        UsageError: An option is wrong.
        RunError: The run has failed.
    """
    return Result(_run([*words_of(options, FileOptions), "--", os.fsdecode(path)], None, None, options))


def _run(words: list[str], model: Arrays | None, sectors: Labels | None, options: RunOptions) -> _engine.Figures:
    display, callback = Display(options.get("progress")), options.get("callback")
    if callback is not None and not callable(callback):
        raise TypeError("callback must be a function of one Round")
    job = _engine.solve(words, model, sectors, display.is_on or callback is not None)
    figures = follow(job, display, callback, stores=options.get("out") is not None)
    display.say(figures.summary.rpartition("\nNo files were written")[0] or figures.summary)
    if relaxed := Result(figures).record["relaxed_integers"]:
        notice = f"integer activities are relaxed to continuous ones, and the model has {relaxed}"
        warnings.warn(f"{notice}; integers=True keeps them whole", stacklevel=3)
    return figures


class Solution(NamedTuple):
    """In the model's own order. An array is `None` if the run has not found it."""

    status: str
    stopped_by: str | None
    objective: float | None
    levels: Floats | None
    reduced_costs: Floats | None
    prices: Floats | None
    bound: float | None = None
    rounds: int = 0
    gap: float | None = None
    nodes: int | None = None


def solution_of(figures: _engine.Figures, model: Arrays, position: int = 0, sector: str | None = None) -> Solution:
    levels, reduced_costs, prices = map(np.frombuffer, figures.in_order(position, sector))
    if figures.status not in ("optimal", "stopped") or np.isnan(levels).any():
        return Solution(figures.status, figures.stopped_by, None, None, None, None)
    objective = float(model.objective @ levels) + model.constant
    duals = (None, None) if np.isnan(reduced_costs).all() else (reduced_costs, prices)
    return Solution(figures.status, figures.stopped_by, objective, levels, *duals)


def solve_arrays(model: Arrays, sectors: Labels | int | None, options: RunOptions) -> Solution:
    """A number of `sectors` is searched for."""
    words = words_of(options, RunOptions)
    if not isinstance(sectors, Labels | None):
        words, sectors = [*words, f"--sectors={sectors}"], None
    figures = _run([*words, "--", "in memory"], model, sectors, options)
    result = Result(figures)
    solution = solution_of(figures, model)._replace(objective=result.objective, bound=result.bound, gap=result.gap)
    return solution._replace(rounds=result.rounds, nodes=result.record.get("nodes"))


class Translation(Protocol):
    """A tool's model as arrays, and the way back."""

    arrays: Arrays

    def write_back(self, solution: Solution) -> object: ...
