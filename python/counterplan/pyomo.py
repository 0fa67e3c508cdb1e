"""A solver for Pyomo. Importing this module registers it as `SolverFactory("counterplan")`.

Its options are those of `counterplan.solve`, and `sectors`: a function from a variable to its sector's name or `None`,
or a number of sectors to search for. It fills in the variables, and the suffixes `dual` and `rc`.
"""

import math
import time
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
from ._enums import Status, StopReason
from ._errors import InputError
from ._lp import Floats, Lp, arrays_of, floats, interval, labels_of, sparse_rows
from ._options import needs_names
from ._solve import Solution, solve_arrays

__all__: list[str] = []

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    StopReason.ROUND_LIMIT: TerminationCondition.iterationLimit,
    StopReason.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    StopReason.PRECISION: TerminationCondition.minStepLength,
    StopReason.SIGNAL: TerminationCondition.interrupted,
}
_SUPPORTED_COMPONENTS = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.Param, pyo.Expression, pyo.Suffix}
_SUPPORTED_COMPONENTS |= {pyo.Set, pyo.RangeSet, pyo.ExternalFunction}
# A right-hand side and a row's constant cancel if they differ by less than this fraction, which is a rounding error.
_CANCELLATION_TOLERANCE = 1e-13
# A value from another solver may be this far from the whole number that it stands for. This is HiGHS's tolerance.
_INTEGRALITY_TOLERANCE = 1e-6


class _Solver(SolverBase):  # type: ignore[misc]
    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, VERSION.split(".")))

    def solve(self, model: Any, **settings: Any) -> Any:
        config = self.config(value=settings, preserve_implicit=True)
        common = {"progress": bool(config.tee), "time_limit": config.time_limit, "threads": config.threads}
        options = common | config.solver_options.value()
        sectors = options.pop("sectors", None)
        timer, start = config.timer or HierarchicalTimer(), time.perf_counter()
        timer.start("solve")
        try:
            named = config.symbolic_solver_labels or needs_names(options)
            translation = _Translation(model, named=named)
            if callable(sectors):
                labels = [None if variable.fixed else sectors(variable) for variable in translation.variables]
                sectors = labels_of(labels) if labels else None
            solution = solve_arrays(translation.arrays, sectors, options)
        finally:
            timer.stop("solve")

        results = Results()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.termination_condition = _CONDITIONS.get(solution.termination, TerminationCondition.error)
        if_not_optimal = SolutionStatus.noSolution if solution.primal is None else SolutionStatus.feasible
        results.solution_status = SolutionStatus.optimal if solution.status == Status.OPTIMAL else if_not_optimal
        results.incumbent_objective, results.objective_bound = solution.objective, solution.bound
        results.solution_loader = _Loader(model, translation, solution, needs_duals=not isinstance(self, _LegacySolver))
        results.timing_info.timer, results.timing_info.wall_time = timer, time.perf_counter() - start
        if config.raise_exception_on_nonoptimal_result and solution.status != Status.OPTIMAL:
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
        _check_supported(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one")
        self._model, self.rows = model, list(model.component_data_objects(pyo.Constraint, active=True))
        self.variables: list[Any] = []
        self._positions: dict[int, int] = {}
        constant, costs = self._linear_terms(objectives[0], objectives[0].expr) if objectives else (0.0, [])
        row_data: list[tuple[float, float, float]] = []
        matrix = sparse_rows(self._entries(row_data), self.variables)
        self._add_variables_without_terms([*objectives, *self.rows])
        matrix.resize(len(self.rows), len(self.variables))
        row_bounds, constants = np.hsplit(floats(row_data, "a right-hand side").reshape(-1, 3), [2])
        row_bounds = row_bounds - constants
        row_bounds[np.abs(row_bounds) < _CANCELLATION_TOLERANCE * np.abs(constants)] = 0
        lower, upper, integer = floats(list(map(_bounds_and_integrality, self.variables)), "a bound").reshape(-1, 3).T
        objective = dict(costs)
        lp = Lp(
            [objective.get(at, 0.0) for at in range(len(self.variables))],
            matrix,
            row_lower=row_bounds[:, 0],
            row_upper=row_bounds[:, 1],
            lower=lower,
            upper=upper,
            maximise=bool(objectives) and objectives[0].sense == pyo.maximize,
            constant=constant,
            integer=integer if self.variables else False,
        )
        if named:
            lp.activities, lp.constraints = [column.name for column in self.variables], [row.name for row in self.rows]
        if not self.variables:
            # The engine needs a column, even where the verdict depends on constants alone.
            lp.objective, lp.matrix, lp.lower, lp.upper, lp.activities = [0], [[0]] * len(row_bounds), 0, 0, None
        self.arrays = arrays_of(lp)

    def _entries(self, row_data: list[tuple[float, float, float]]) -> Iterator[list[tuple[int, float]]]:
        """Yields each row's terms, and appends its lower bound, its upper bound and its constant to `row_data`."""
        for row in self.rows:
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            constant, terms = self._linear_terms(row, body)
            row_data.append((*interval(lower, upper), constant))
            yield terms

    def _linear_terms(self, component: Any, expression: Any) -> tuple[float, list[tuple[int, float]]]:
        form = generate_standard_repn(expression, quadratic=False)
        if form.nonlinear_expr is not None:
            raise InputError(f"{component.name} is not linear; only linear programmes can be solved")
        self._add_variables(form.linear_vars)
        positions = [self._positions[id(variable)] for variable in form.linear_vars]
        return float(form.constant), list(zip(positions, form.linear_coefs, strict=True))

    def _add_variables(self, variables: Iterable[Any]) -> None:
        for variable in variables:
            if self._positions.setdefault(id(variable), len(self.variables)) == len(self.variables):
                self.variables.append(variable)

    def _add_variables_without_terms(self, components: list[Any]) -> None:
        """The linear form omits variables that are fixed or whose coefficients are zero, but their domains count."""
        declared = self._model.model().component_data_objects(pyo.Var)
        # The second walk through the expressions is slow, and most models can do without it.
        if not all(id(variable) in self._positions for variable in declared):
            for component in components:
                self._add_variables(identify_variables(component.expr))

    def write_back(self, solution: Solution) -> None:
        """Without a solution the variables are cleared, so that an earlier one cannot be taken for this one."""
        loader = _Loader(self._model, self, solution)
        StaleFlagManager.mark_all_as_stale()
        if solution.primal is None:
            for variable in self.variables:
                if not variable.fixed:
                    variable.set_value(None)
        else:
            loader.load_vars()
        loader.load_import_suffixes()


def _bounds_and_integrality(variable: Any) -> tuple[float, float, bool]:
    if variable.fixed:
        # An integer that is fixed at a fraction makes the model infeasible. At a whole number it is just a constant.
        value = pyo.value(variable)
        return value, value, variable.is_integer() and abs(value - round(value)) > _INTEGRALITY_TOLERANCE
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(f"the domain of {variable.name} is neither an interval nor a range of consecutive integers")
    return *interval(*variable.bounds), variable.is_integer()


def _check_supported(model: Any) -> None:
    if isinstance(model, ICategorizedObject):
        raise InputError("models made with pyomo.kernel are not supported; build a pyomo.environ.ConcreteModel")
    if not model.is_constructed():
        raise InputError("the model is abstract; solve the result of its create_instance()")
    _, unknown = categorize_valid_components(model, active=True, valid=_SUPPORTED_COMPONENTS)
    if kinds := sorted(kind.__name__ for kind in unknown):
        raise InputError(f"the model has components of type {kinds[0]}; only linear programmes can be solved")


class _Loader(SolutionLoader):  # type: ignore[misc]
    """A stopped run may have a solution without duals. Asking for them is an error only if the caller `needs_duals`.

    Pyomo itself asks whenever the model has a suffix, and an exception there would hide the solution and the status.
    """

    def __init__(self, model: Any, translation: _Translation, solution: Solution, *, needs_duals: bool = False) -> None:
        self._pyomo_model, self._translation, self._solution = model, translation, solution
        self._skips_duals = solution.duals is None and not needs_duals

    def get_number_of_solutions(self) -> int:
        return int(self._solution.primal is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return _by_component(self._translation.variables, self._solution.primal, vars_to_load, util.NoSolutionError)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if self._skips_duals:
            return {}
        duals = _by_component(self._translation.rows, self._solution.duals, cons_to_load, util.NoDualsError)
        return dict(duals.items())

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        if self._skips_duals:
            return ComponentMap()
        costs = self._solution.reduced_costs
        return _by_component(self._translation.variables, costs, vars_to_load, util.NoReducedCostsError)

    def load_import_suffixes(self) -> None:
        if self._solution.duals is None:
            self._collect_and_clear_import_suffixes()
        else:
            super().load_import_suffixes()


def _by_component(
    components: list[Any], values: Floats | None, wanted: Sequence[Any] | None, error_if_missing: type[Exception]
) -> Any:
    if values is None:
        raise error_if_missing()
    # A model without variables has one more column than it has components.
    found = ComponentMap(pair for pair in zip(components, values.tolist(), strict=False) if not math.isnan(pair[1]))
    return found if wanted is None else ComponentMap((one, found[one]) for one in wanted if one in found)
