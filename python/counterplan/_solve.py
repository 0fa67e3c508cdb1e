"""Runs on this machine: of a model's file, or of a model in memory."""

import math
import os
from typing import NamedTuple, Protocol, Unpack

import numpy as np

from . import _engine
from ._job import follow
from ._lp import Arrays, Floats, Labels
from ._options import FileOptions, RunOptions, StrPath, relaxes, words_of
from ._progress import Display
from ._result import Result
from ._rounding import Cleaned


def solve(path: StrPath, **options: Unpack[FileOptions]) -> Result:
    """Solves the model in a file: MPS, LP, SMPS, a centre.toml or an economy.toml.

    The options are those of `counterplan solve`, with `_` for `-`, and `from_` for `--from`. Agents are threads.
    Other threads go on meanwhile. Ctrl-C stops the run and raises KeyboardInterrupt; with `out` it first stores the
    result, and `resume=True` goes on from there.

    Args:
        relax: True solves the LP relaxation of a model with integers. `integers` is its opposite.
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


def solution_of(figures: _engine.Figures, model: Cleaned, position: int = 0, sector: str | None = None) -> Solution:
    levels, reduced_costs, prices = map(np.frombuffer, figures.in_order(position, sector))
    if figures.status not in ("optimal", "stopped") or np.isnan(levels).any():
        return Solution(figures.status, figures.stopped_by, None, None, None, None)
    # A blend of proposals can move a fixed variable by a rounding error.
    levels = np.where(model.arrays.lower == model.arrays.upper, model.arrays.lower, levels)
    model.check(levels)
    objective = float(model.arrays.objective @ levels) + model.arrays.constant
    duals = (None, None) if np.isnan(reduced_costs).all() else (reduced_costs, prices)
    return Solution(figures.status, figures.stopped_by, objective, levels, *duals)


def solve_arrays(
    arrays: Arrays, sectors: Labels | int | None, options: RunOptions, mip_gap: float | None = None
) -> Solution:
    """A number of `sectors` is searched for.

    As in HiGHS, `mip_gap` has no effect on an LP, and an infinite time limit is no limit.
    """
    if mip_gap is not None and arrays.integers.size and not relaxes(options):
        options = {**options, "gap": mip_gap}
    if options.get("time_limit") == math.inf:
        options = {**options, "time_limit": None}
    model, words = Cleaned(arrays), words_of(options, RunOptions)
    if not isinstance(sectors, Labels | None):
        words, sectors = [*words, f"--sectors={sectors}"], None
    figures = _run([*words, "--", "in memory"], model.arrays, sectors, options)
    result = Result(figures)
    solution = solution_of(figures, model)._replace(objective=result.objective, bound=result.bound, gap=result.gap)
    return solution._replace(rounds=result.rounds, nodes=result.record.get("nodes"))


class Translation(Protocol):
    """A tool's model as arrays, and the way back."""

    arrays: Arrays

    def write_back(self, solution: Solution) -> object: ...
