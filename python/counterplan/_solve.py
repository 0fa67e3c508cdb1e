"""Runs on this machine, of a model in a file or in memory."""

import math
import os
from typing import NamedTuple, Protocol, Unpack

import numpy as np

from . import _engine
from ._enums import Status, StopReason
from ._job import follow
from ._lp import Arrays, Floats, Labels
from ._options import FileOptions, RunOptions, StrPath, given_options
from ._progress import Display
from ._result import Result, ending_of
from ._rounding import CleanModel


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
    return Result(_run(given_options(options, FileOptions), options, path=os.fsdecode(path)))


def _run(
    given: dict[str, object],
    options: RunOptions,
    *,
    path: str | None = None,
    model: Arrays | None = None,
    sectors: Labels | None = None,
) -> _engine.Figures:
    display, callback = Display(options.get("progress")), options.get("callback")
    if callback is not None and not callable(callback):
        raise TypeError("callback must be a function of one Round")
    job = _engine.solve(given, path, model, sectors, display.is_on or callback is not None)
    figures = follow(job, display, callback, stores="out" in given)
    display.print(figures.summary.rpartition("\nNo files were written")[0] or figures.summary)
    return figures


class Solution(NamedTuple):
    """What the adapters write back, in the order of the model's columns and rows. What was not found is `None`."""

    status: Status
    stopped_by: StopReason | None = None
    primal: Floats | None = None
    reduced_costs: Floats | None = None
    duals: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    rounds: int = 0
    nodes: int | None = None

    @property
    def termination(self) -> Status | StopReason:
        """The verdict, or else the reason for the stop. A missed round deadline counts as a time limit."""
        return StopReason.TIME_LIMIT if self.stopped_by == StopReason.ROUND_DEADLINE else self.stopped_by or self.status


def solution_of(figures: _engine.Figures, model: CleanModel, position: int = 0, sector: str | None = None) -> Solution:
    """An agent may serve several models, so it names the `position` and the `sector` of this one."""
    (status, stopped_by), arrays = ending_of(figures), model.arrays
    primal, reduced_costs, duals = map(np.frombuffer, figures.in_order(position, sector))
    if status not in (Status.OPTIMAL, Status.STOPPED) or np.isnan(primal).any():
        return Solution(status, stopped_by)
    # A blend of proposals can move a fixed variable by a rounding error.
    primal = np.where(arrays.lower == arrays.upper, arrays.lower, primal)
    model.check_dropped_coefficients(primal)
    solution = Solution(status, stopped_by, primal, objective=float(arrays.objective @ primal) + arrays.constant)
    return solution if np.isnan(reduced_costs).all() else solution._replace(reduced_costs=reduced_costs, duals=duals)


def solve_arrays(
    arrays: Arrays, sectors: Labels | int | None, options: RunOptions, mip_gap: float | None = None
) -> Solution:
    """`sectors` labels the columns, or is the number of sectors to search for.

    As in HiGHS, `mip_gap` has no effect on an LP, and an infinite time limit is no limit.
    """
    given = given_options(options, RunOptions)
    if mip_gap is not None and arrays.integers.size and "relax" not in given:
        given["gap"] = mip_gap
    if given.get("time_limit") == math.inf:
        del given["time_limit"]
    if not isinstance(sectors, Labels | None):
        given["sectors"], sectors = sectors, None
    model = CleanModel(arrays)
    figures = _run(given, options, model=model.arrays, sectors=sectors)
    result = Result(figures)
    solution = solution_of(figures, model)._replace(objective=result.objective, bound=result.bound, gap=result.gap)
    return solution._replace(rounds=result.rounds, nodes=result.record.get("nodes"))


class Translation(Protocol):
    """A modelling tool's model as arrays, and the way to write a solution back into it."""

    arrays: Arrays

    def write_back(self, solution: Solution) -> object: ...
