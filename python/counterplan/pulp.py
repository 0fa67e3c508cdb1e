"""A solver for PuLP: `problem.solve(Counterplan())`."""

import math
from collections.abc import Callable, Hashable
from typing import Any, Unpack

import numpy as np
import pulp

from ._errors import InputError
from ._lp import Floats, Lp, arrays_of, labels_of, sparse_rows
from ._options import RunOptions, needs_names, words_of
from ._solve import Solution, solve_arrays

__all__ = ["Counterplan"]

_STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    "stopped": (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound),
}


class Counterplan(pulp.LpSolver):  # type: ignore[misc]
    """Fills in each variable's value and `dj`, and each constraint's `pi` and `slack`.

    Their signs are those of `pulp.HiGHS`: in a maximisation, `pi` and `dj` are for the negated objective.

    Args:
        mip: False solves the LP relaxation.
        msg: Whether to show the rounds. By default they show in a terminal and in a notebook.
        gapRel: The relative gap at which a MIP is solved. It has no effect on an LP.
        sectors: A function from a variable to its sector's name or `None`, or a number of sectors to search for.
        options: As for `counterplan.solve`.
    """

    name = "Counterplan"

    def __init__(
        self,
        mip: bool = True,
        msg: bool | None = None,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        *,
        sectors: Callable[[Any], Hashable] | int | None = None,
        **options: Unpack[RunOptions],
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        words_of(options, RunOptions)
        self._gap, self._sectors, self._run = gapRel, sectors, options

    def available(self) -> bool:
        return True

    def copy(self) -> "Counterplan":
        return Counterplan(self.mip, self.msg, self.timeLimit, self._gap, sectors=self._sectors, **self._run)

    def actualSolve(self, lp: Any, **options: Unpack[RunOptions]) -> int:
        options = {"progress": self.msg, "time_limit": self.timeLimit, **self._run, **options}
        translation = _Translation(lp, named=needs_names(options))
        arrays = translation.arrays if self.mip else translation.arrays._replace(integers=np.empty(0, np.uint32))
        sectors = labels_of(map(self._sectors, translation.variables)) if callable(self._sectors) else self._sectors
        return translation.write_back(solve_arrays(arrays, sectors, options, self._gap))

    def actualResolve(self, lp: Any, **options: Unpack[RunOptions]) -> int:
        return self.actualSolve(lp, **options)


class _Translation:
    def __init__(self, problem: Any, *, named: bool) -> None:
        if problem.sos1 or problem.sos2:
            raise InputError("the problem has special ordered sets; only linear programmes can be solved")
        self._problem, self.variables = problem, problem.variables()
        # Only this mapping has the names that PuLP gives to unnamed constraints.
        self._rows = problem._constraints if hasattr(problem, "_constraints") else problem.constraints
        positions = {id(variable): at for at, variable in enumerate(self.variables)}
        rows, objective = self._rows.values(), problem.objective or pulp.LpAffineExpression()
        terms = ([(positions[id(variable)], value) for variable, value in row.items()] for row in rows)
        self._lp = Lp(
            [objective.get(variable, 0.0) for variable in self.variables],
            sparse_rows(terms, self.variables),
            row_lower=[_or(row.getLb(), -math.inf) for row in rows],
            row_upper=[_or(row.getUb(), math.inf) for row in rows],
            lower=[_or(variable.lowBound, -math.inf) for variable in self.variables],
            upper=[_or(variable.upBound, math.inf) for variable in self.variables],
            maximise=problem.sense == pulp.LpMaximize,
            constant=objective.constant,
            integer=[variable.cat == pulp.LpInteger for variable in self.variables],
        )
        if named:
            self._lp.activities, self._lp.constraints = [variable.name for variable in self.variables], list(self._rows)
        self.arrays = arrays_of(self._lp)

    def write_back(self, solution: Solution) -> int:
        levels, sign = solution.levels, -1.0 if self._lp.maximise else 1.0
        values, costs = (
            _listed(of, by, len(self.variables)) for of, by in [(levels, 1.0), (solution.reduced_costs, sign)]
        )
        for variable, value, cost in zip(self.variables, values, costs, strict=True):
            variable.varValue, variable.dj, variable.modified = value, cost, False
        sums = _listed(None if levels is None else self._lp.matrix @ levels, 1.0, len(self._rows))
        for row, total, price in zip(self._rows.values(), sums, _listed(solution.prices, sign, len(sums)), strict=True):
            row.pi, row.modified = price, False
            row.slack = (
                None if total is None else (row.constant + total) * (-1 if row.sense == pulp.LpConstraintLE else 1)
            )
        status, of_solution = _STATUSES[solution.status]
        is_unproved = solution.status == "stopped" and levels is not None
        self._problem.assignStatus(status, pulp.LpSolutionIntegerFeasible if is_unproved else of_solution)
        return int(status)


def _or(limit: float | None, otherwise: float) -> float:
    return otherwise if limit is None else limit


def _listed(figures: Floats | None, factor: float, count: int) -> list[float | None]:
    scaled = np.full(count, np.nan) if figures is None else factor * figures + 0.0
    return [None if math.isnan(figure) else figure for figure in scaled.tolist()]
