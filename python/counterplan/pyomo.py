"""A solver for Pyomo. Importing this module registers it as `SolverFactory("counterplan")`.

Its options are those of `counterplan.solve`, and `sectors`: a function from a variable to its sector's name or `None`,
or a number of sectors to search for. It fills in the variables, and the suffixes `dual` and `rc`.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.repn import generate_standard_repn
from pyomo.repn.util import categorize_valid_components

from ._engine import VERSION
from ._errors import InputError
from ._lp import Floats, Lp, arrays_of, labels_of, sparse_rows
from ._options import needs_names
from ._solve import Solution, solve_arrays

__all__: list[str] = []

_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "round-limit": TerminationCondition.iterationLimit,
    "time-limit": TerminationCondition.maxTimeLimit,
    "precision": TerminationCondition.minStepLength,
    "signal": TerminationCondition.interrupted,
}
_HARMLESS = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.Param, pyo.Expression, pyo.Suffix}
_HARMLESS |= {pyo.Set, pyo.RangeSet, pyo.ExternalFunction}


class _Solver(SolverBase):  # type: ignore[misc]
    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, VERSION.split(".")))

    def solve(self, model: Any, **settings: Any) -> Any:
        config = self.config(value=settings, preserve_implicit=True)
        options = {"progress": bool(config.tee), "time_limit": config.time_limit} | config.solver_options.value()
        sectors = options.pop("sectors", None)
        timer = config.timer or HierarchicalTimer()
        timer.start("solve")
        try:
            named = config.symbolic_solver_labels or needs_names(options)
            translation = _Translation(model, named=named, relaxes=not options.get("integers"))
            labels = labels_of(map(sectors, translation.variables)) if callable(sectors) else sectors
            solution = solve_arrays(translation.arrays, labels, options)
        finally:
            timer.stop("solve")

        results = Results()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.termination_condition = _CONDITIONS.get(
            solution.stopped_by or solution.status, TerminationCondition.error
        )
        unproved = SolutionStatus.noSolution if solution.levels is None else SolutionStatus.feasible
        results.solution_status = SolutionStatus.optimal if solution.status == "optimal" else unproved
        results.incumbent_objective, results.objective_bound = solution.objective, solution.bound
        results.solution_loader = _Loader(model, translation, solution)
        results.timing_info.timer, results.timing_info.wall_time = timer, timer.get_total_time("solve")
        if config.raise_exception_on_nonoptimal_result and solution.status != "optimal":
            raise util.NoOptimalSolutionError()
        if config.load_solutions:
            translation.write_back(solution)
        return results


SolverFactory.register("counterplan", doc="Counterplan, for large linear programmes")(_Solver)


class _Translation:
    def __init__(self, model: Any, *, named: bool, relaxes: bool = True) -> None:
        _, unknown = categorize_valid_components(model, active=True, valid=_HARMLESS)
        if kinds := sorted(kind.__name__ for kind in unknown):
            raise InputError(f"the model has components of the kind {kinds[0]}; only linear programmes can be solved")
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one")
        self._model, self.rows = model, list(model.component_data_objects(pyo.Constraint, active=True))
        self.variables: list[Any] = []
        self._positions: dict[int, int] = {}
        constant, costs = self._linear(objectives[0], objectives[0].expr) if objectives else (0.0, [])
        sides: list[tuple[float, float]] = []
        matrix = sparse_rows(self._entries(sides), self.variables)
        if odd := [one.name for one in self.variables if not (one.is_continuous() or one.is_integer())]:
            cause = f"the domain of {odd[0]} is neither an interval nor a run of whole numbers"
            if not relaxes:
                raise InputError(cause)
            warnings.warn(f"{cause}, and is relaxed to its bounds", stacklevel=3)
        objective = dict(costs)
        lp = Lp(
            [objective.get(at, 0.0) for at in range(len(self.variables))],
            matrix,
            row_lower=[lower for lower, _ in sides],
            row_upper=[upper for _, upper in sides],
            lower=[-math.inf if variable.lb is None else variable.lb for variable in self.variables],
            upper=[math.inf if variable.ub is None else variable.ub for variable in self.variables],
            maximise=bool(objectives) and objectives[0].sense == pyo.maximize,
            constant=constant,
            integer=[variable.is_integer() for variable in self.variables] or False,
        )
        if named:
            lp.activities, lp.constraints = [one.name for one in self.variables], [row.name for row in self.rows]
        if not self.variables:
            # All are fixed, and the verdict is on the constants.
            lp.objective, lp.matrix, lp.lower, lp.upper, lp.activities = [0], [[0]] * len(sides), 0, 0, None
        self.arrays = arrays_of(lp)

    def _entries(self, sides: list[tuple[float, float]]) -> Iterator[list[tuple[int, float]]]:
        for row in self.rows:
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            constant, terms = self._linear(row, body)
            sides.append(
                (-math.inf if lower is None else lower - constant, math.inf if upper is None else upper - constant)
            )
            yield terms

    def _linear(self, component: Any, expression: Any) -> tuple[float, list[tuple[int, float]]]:
        form = generate_standard_repn(expression, quadratic=False)
        if form.nonlinear_expr is not None:
            raise InputError(f"{component.name} is not linear; only linear programmes can be solved")
        for variable in form.linear_vars:
            if self._positions.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)
        positions = [self._positions[id(variable)] for variable in form.linear_vars]
        return float(form.constant), list(zip(positions, form.linear_coefs, strict=True))

    def write_back(self, solution: Solution) -> None:
        if solution.levels is not None:
            _Loader(self._model, self, solution).load_solution()


class _Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, translation: _Translation, solution: Solution) -> None:
        self._pyomo_model, self._translation, self._solution = model, translation, solution

    def get_number_of_solutions(self) -> int:
        return int(self._solution.levels is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return _picked(self._translation.variables, self._solution.levels, vars_to_load, util.NoSolutionError)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        return dict(_picked(self._translation.rows, self._solution.prices, cons_to_load, util.NoDualsError).items())

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        costs = self._solution.reduced_costs
        return _picked(self._translation.variables, costs, vars_to_load, util.NoReducedCostsError)

    def load_import_suffixes(self) -> None:
        # Without prices the suffixes are left empty, so that the caller gets to see the status.
        if self._solution.prices is None:
            self._collect_and_clear_import_suffixes()
        else:
            super().load_import_suffixes()


def _picked(components: list[Any], figures: Floats | None, wanted: Sequence[Any] | None, lack: type[Exception]) -> Any:
    if figures is None:
        raise lack()
    found = ComponentMap(pair for pair in zip(components, figures.tolist(), strict=False) if not math.isnan(pair[1]))
    return found if wanted is None else ComponentMap((one, found[one]) for one in wanted if one in found)
