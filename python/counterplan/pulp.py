"""A solver for PuLP: `problem.solve(Counterplan())`."""

import math
from collections.abc import Callable, Hashable
from typing import Any, Unpack

import numpy as np
import pulp

from ._enums import Status
from ._errors import InputError
from ._lp import Floats, Lp, arrays_of, interval, labels_of, sparse_rows
from ._options import RunOptions, given_options, needs_names
from ._solve import Solution, solve_arrays

__all__ = ["Counterplan"]

_STATUSES = {
    Status.OPTIMAL: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    Status.INFEASIBLE: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    Status.UNBOUNDED: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    Status.STOPPED: (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound),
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
        given_options(options, RunOptions)  # Refuses an unknown option here, where it was written.
        self._gap, self._sectors, self._options = gapRel, sectors, options

    def available(self) -> bool:
        return True

    def copy(self) -> "Counterplan":
        return Counterplan(self.mip, self.msg, self.timeLimit, self._gap, sectors=self._sectors, **self._options)

    def actualSolve(self, lp: Any, **options: Unpack[RunOptions]) -> int:
        options = {"progress": self.msg, "time_limit": self.timeLimit, **self._options, **options}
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
        row_bounds = [interval(row.getLb(), row.getUb()) for row in rows]
        bounds = [interval(variable.lowBound, variable.upBound) for variable in self.variables]
        self._lp = Lp(
            [objective.get(variable, 0.0) for variable in self.variables],
            sparse_rows(terms, self.variables),
            row_lower=[lower for lower, _ in row_bounds],
            row_upper=[upper for _, upper in row_bounds],
            lower=[lower for lower, _ in bounds],
            upper=[upper for _, upper in bounds],
            maximise=problem.sense == pulp.LpMaximize,
            constant=objective.constant,
            integer=[variable.cat == pulp.LpInteger for variable in self.variables],
        )
        if named:
            self._lp.activities, self._lp.constraints = [variable.name for variable in self.variables], list(self._rows)
        self.arrays = arrays_of(self._lp)

    def write_back(self, solution: Solution) -> int:
        primal, dual_sign = solution.primal, -1.0 if self._lp.maximise else 1.0
        values = _as_list(primal, len(self.variables))
        reduced_costs = _as_list(solution.reduced_costs, len(self.variables), dual_sign)
        for variable, value, reduced_cost in zip(self.variables, values, reduced_costs, strict=True):
            variable.varValue, variable.dj, variable.modified = value, reduced_cost, False
        row_values = _as_list(None if primal is None else self._lp.matrix @ primal, len(self._rows))
        duals = _as_list(solution.duals, len(self._rows), dual_sign)
        for row, value, dual in zip(self._rows.values(), row_values, duals, strict=True):
            slack_sign = -1 if row.sense == pulp.LpConstraintLE else 1
            row.slack = None if value is None else slack_sign * (row.constant + value)
            row.pi, row.modified = dual, False
        status, solution_status = _STATUSES[solution.status]
        if solution.status == Status.STOPPED and primal is not None:
            solution_status = pulp.LpSolutionIntegerFeasible
        self._problem.assignStatus(status, solution_status)
        return int(status)


def _as_list(values: Floats | None, count: int, sign: float = 1.0) -> list[float | None]:
    """PuLP writes `None` for a missing value. Adding zero turns -0.0 into 0.0."""
    signed = np.full(count, np.nan) if values is None else sign * values + 0.0
    return [None if math.isnan(value) else value for value in signed.tolist()]
