"""A solver for Pyomo. Importing this module registers it as `SolverFactory("counterplan")`.

Its options are those of `counterplan.solve`, and `sectors`: a function from a variable to its sector's name or `None`,
or a number of sectors to search for. It fills in the variables, and the suffixes `dual` and `rc`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core.expr.visitor import identify_variables
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn import generate_standard_repn
from pyomo.repn.util import categorize_valid_components

from ._engine import VERSION
from ._errors import InputError
from ._lp import Floats, Lp, arrays_of, floats, labels_of, sparse_rows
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
# What is left of a right-hand side and a row's constant that are equal but for rounding, as a share of either.
_CANCELLED = 1e-13
# A value from another solver may be this far from the whole number that it stands for. This is HiGHS's tolerance.
_WHOLE = 1e-6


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
            translation = _Translation(model, named=named)
            if callable(sectors):
                sectors = labels_of([None if one.fixed else sectors(one) for one in translation.variables])
            solution = solve_arrays(translation.arrays, sectors, options)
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
        results.solution_loader = _Loader(model, translation, solution, needs_duals=not isinstance(self, _LegacySolver))
        results.timing_info.timer, results.timing_info.wall_time = timer, timer.get_total_time("solve")
        if config.raise_exception_on_nonoptimal_result and solution.status != "optimal":
            raise util.NoOptimalSolutionError()
        if config.load_solutions:
            translation.write_back(solution)
        return results


class _LegacySolver(LegacySolverWrapper, _Solver):  # type: ignore[misc]
    """What `pyomo.environ.SolverFactory` returns."""

    def solve(self, model: Any, *arguments: Any, **settings: Any) -> Any:
        # The wrapper stores a call's arguments in `config`, where they would outlast the call, so it gets a copy.
        # Plain assignment would not do: the wrapper turns it into an update of the old object.
        config = self.config
        object.__setattr__(self, "config", config(preserve_implicit=True))
        try:
            return super().solve(model, *arguments, **settings)
        finally:
            object.__setattr__(self, "config", config)


SolverFactory.register("counterplan", doc="Counterplan, for large linear programmes")(_Solver, _LegacySolver)


class _Translation:
    def __init__(self, model: Any, *, named: bool) -> None:
        _refuse_what_is_no_lp(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one")
        self._model, self.rows = model, list(model.component_data_objects(pyo.Constraint, active=True))
        self.variables: list[Any] = []
        self._positions: dict[int, int] = {}
        constant, costs = self._linear(objectives[0], objectives[0].expr) if objectives else (0.0, [])
        limits: list[tuple[float, float, float]] = []
        matrix = sparse_rows(self._entries(limits), self.variables)
        self._add_variables_without_terms([*objectives, *self.rows])
        matrix.resize(len(self.rows), len(self.variables))
        sides, constants = np.hsplit(floats(limits, "a right-hand side").reshape(-1, 3), [2])
        sides = np.where(np.abs(sides - constants) < _CANCELLED * np.abs(constants), 0, sides - constants)
        lower, upper, integer = floats(list(map(_column, self.variables)), "a bound").reshape(-1, 3).T
        objective = dict(costs)
        lp = Lp(
            [objective.get(at, 0.0) for at in range(len(self.variables))],
            matrix,
            row_lower=sides[:, 0],
            row_upper=sides[:, 1],
            lower=lower,
            upper=upper,
            maximise=bool(objectives) and objectives[0].sense == pyo.maximize,
            constant=constant,
            integer=integer if self.variables else False,
        )
        if named:
            lp.activities, lp.constraints = [one.name for one in self.variables], [row.name for row in self.rows]
        if not self.variables:
            # The engine needs a column, even where the verdict depends on constants alone.
            lp.objective, lp.matrix, lp.lower, lp.upper, lp.activities = [0], [[0]] * len(sides), 0, 0, None
        self.arrays = arrays_of(lp)

    def _entries(self, limits: list[tuple[float, float, float]]) -> Iterator[list[tuple[int, float]]]:
        """Yields each row's terms, and appends its lower side, its upper side and its constant to `limits`."""
        for row in self.rows:
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            constant, terms = self._linear(row, body)
            limits.append((-math.inf if lower is None else lower, math.inf if upper is None else upper, constant))
            yield terms

    def _linear(self, component: Any, expression: Any) -> tuple[float, list[tuple[int, float]]]:
        form = generate_standard_repn(expression, quadratic=False)
        if form.nonlinear_expr is not None:
            raise InputError(f"{component.name} is not linear; only linear programmes can be solved")
        self._add(form.linear_vars)
        positions = [self._positions[id(variable)] for variable in form.linear_vars]
        return float(form.constant), list(zip(positions, form.linear_coefs, strict=True))

    def _add(self, variables: Iterable[Any]) -> None:
        for variable in variables:
            if self._positions.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)

    def _add_variables_without_terms(self, components: list[Any]) -> None:
        """The linear form omits variables that are fixed or whose coefficients are zero, but their domains count."""
        declared = self._model.model().component_data_objects(pyo.Var)
        # The second walk through the expressions is slow, and most models can do without it.
        if not all(id(variable) in self._positions for variable in declared):
            for component in components:
                self._add(identify_variables(component.expr))

    def write_back(self, solution: Solution) -> None:
        """Without a solution the variables are cleared, so that an earlier one cannot be taken for this one."""
        loader = _Loader(self._model, self, solution)
        StaleFlagManager.mark_all_as_stale()
        if solution.levels is None:
            for variable in self.variables:
                if not variable.fixed:
                    variable.set_value(None)
        else:
            loader.load_vars()
        loader.load_import_suffixes()


def _column(variable: Any) -> tuple[float, float, bool]:
    """The variable's bounds, and whether it is an integer."""
    if variable.fixed:
        # An integer that is fixed at a fraction makes the model infeasible. At a whole number it is just a constant.
        value = pyo.value(variable)
        return value, value, variable.is_integer() and abs(value - round(value)) > _WHOLE
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(f"the domain of {variable.name} is neither an interval nor a range of consecutive integers")
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper, variable.is_integer()


def _refuse_what_is_no_lp(model: Any) -> None:
    if isinstance(model, ICategorizedObject):
        raise InputError("models made with pyomo.kernel are not supported; build a pyomo.environ.ConcreteModel")
    if not model.is_constructed():
        raise InputError("the model is abstract; solve the result of its create_instance()")
    _, unknown = categorize_valid_components(model, active=True, valid=_HARMLESS)
    if kinds := sorted(kind.__name__ for kind in unknown):
        raise InputError(f"the model has components of the kind {kinds[0]}; only linear programmes can be solved")


class _Loader(SolutionLoader):  # type: ignore[misc]
    """A stopped run may have a solution without duals. Asking for them is an error only if the caller `needs_duals`.

    Pyomo itself asks whenever the model has a suffix, and an exception there would hide the solution and the status.
    """

    def __init__(self, model: Any, translation: _Translation, solution: Solution, *, needs_duals: bool = False) -> None:
        self._pyomo_model, self._translation, self._solution = model, translation, solution
        self._skips_duals = solution.prices is None and not needs_duals

    def get_number_of_solutions(self) -> int:
        return int(self._solution.levels is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return _picked(self._translation.variables, self._solution.levels, vars_to_load, util.NoSolutionError)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if self._skips_duals:
            return {}
        return dict(_picked(self._translation.rows, self._solution.prices, cons_to_load, util.NoDualsError).items())

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if self._skips_duals:
            return ComponentMap()
        costs = self._solution.reduced_costs
        return _picked(self._translation.variables, costs, vars_to_load, util.NoReducedCostsError)

    def load_import_suffixes(self) -> None:
        if self._solution.prices is None:
            self._collect_and_clear_import_suffixes()
        else:
            super().load_import_suffixes()


def _picked(components: list[Any], figures: Floats | None, wanted: Sequence[Any] | None, lack: type[Exception]) -> Any:
    if figures is None:
        raise lack()
    found = ComponentMap(pair for pair in zip(components, figures.tolist(), strict=False) if not math.isnan(pair[1]))
    return found if wanted is None else ComponentMap((one, found[one]) for one in wanted if one in found)
