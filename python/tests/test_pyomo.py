"""Pyomo with Counterplan, beside Pyomo with HiGHS."""

import pyomo.environ as pyo
import pyomo.kernel
import pytest
from conftest import blocks, near
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import factory, results

import counterplan.pyomo  # noqa: F401
from counterplan import InputError

Condition = pyo.TerminationCondition


def build(seed, sense):
    (costs, matrix, sides, sectors), model = blocks(seed), pyo.ConcreteModel()
    keys = [(int(sector), at) for at, sector in enumerate(sectors)]
    model.x, model.free, model.fixed = pyo.Var(keys, bounds=(0, 2)), pyo.Var(), pyo.Var(initialize=0.5)
    model.fixed.fix()
    model.scale = pyo.Param(initialize=0.3, mutable=True)

    def total(weights):
        return sum(float(weight) * model.x[key] for weight, key in zip(weights, keys, strict=True) if weight)

    model.aim = pyo.Objective(expr=int(sense) * (total(costs) + 0.1 * model.free) + 7 * model.fixed, sense=sense)
    model.rows = pyo.ConstraintList()
    for at, (row, side) in enumerate(zip(matrix, sides.tolist(), strict=True)):
        model.rows.add([total(row) + model.fixed <= side, -total(row) >= -side, (1, total(row), side)][at % 3])
    model.part = pyo.Block()
    model.part.equation = pyo.Constraint(expr=model.free + model.scale * model.x[keys[0]] == 1)
    model.part.idle = pyo.Constraint(expr=model.free >= 99)
    model.part.idle.deactivate()
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def figures(model):
    rows, columns = model.component_data_objects(pyo.Constraint, active=True), [*model.x.values(), model.free]
    return [
        model.aim(),
        *(model.dual[row] for row in rows),
        *(figure for x in columns for figure in (x(), model.rc[x])),
    ]


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(
    "options", [{}, {"sectors": 3}, {"sectors": lambda x: x.index() and x.index()[0], "method": "proposals"}]
)
def test_levels_and_duals_are_those_of_highs(sense, options):
    for seed in range(5):
        ours, theirs = build(seed, sense), build(seed, sense)
        pyo.assert_optimal_termination(pyo.SolverFactory("counterplan").solve(ours, options=options))
        pyo.SolverFactory("highs").solve(theirs)
        assert figures(ours) == near(figures(theirs), 1e-3)


def test_statuses():
    model = build(0, pyo.minimize)

    def condition(**settings):
        return pyo.SolverFactory("counterplan").solve(model, **settings).solver.termination_condition

    assert pyo.SolverFactory("counterplan").available() and condition() == Condition.optimal
    assert condition(options={"method": "potential", "max_rounds": 1}) == Condition.maxIterations
    assert condition(timelimit=1e-9, options={"method": "potential"}) == Condition.maxTimeLimit
    model.part.equation.deactivate()
    assert condition() == condition(load_solutions=False) == Condition.unbounded
    model.x[0, 0].setlb(3)
    assert condition() == Condition.infeasible


def test_a_solve_without_a_plan_leaves_nothing_of_the_last_one():
    model, solver = build(0, pyo.minimize), pyo.SolverFactory("counterplan")
    solver.solve(model)
    model.x[0, 0].setlb(3)
    solver.solve(model, load_solutions=False)
    assert model.free.value is not None and model.dual
    solver.solve(model)
    assert (model.free.value, model.fixed.value, len(model.dual), len(model.rc)) == (None, 0.5, 0, 0)


def test_the_arguments_of_one_call_do_not_reach_the_next():
    model, solver = build(0, pyo.minimize), pyo.SolverFactory("counterplan")
    solver.options["method"] = "potential"
    assert solver.solve(model, timelimit=1e-9).solver.termination_condition == Condition.maxTimeLimit
    assert solver.solve(model, options={"max_rounds": 1}).solver.termination_condition == Condition.maxIterations
    assert solver.solve(model).solver.termination_condition == Condition.optimal
    solver.options["max_rounds"] = 1
    assert solver.solve(model).solver.termination_condition == Condition.maxIterations


@pytest.mark.parametrize("load_solutions", [False, True])
def test_a_stopped_run_has_a_plan_without_duals(load_solutions):
    model = pyo.ConcreteModel()
    model.mill, model.yard = pyo.Var([1, 2], bounds=(0, 10)), pyo.Var([1, 2], bounds=(0, None))
    model.own = pyo.Constraint(expr=(3, model.mill[1] + 2 * model.mill[2], 12))
    model.other = pyo.Constraint(expr=model.yard[1] - model.yard[2] <= 1)
    model.common = pyo.Constraint(expr=model.yard[1] + model.yard[2] + model.mill[1] <= 9)
    model.cost = pyo.Objective(expr=-model.mill[1] - 3 * model.mill[2] - 2 * model.yard[1] - model.yard[2])
    model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    options = {"max_rounds": 1, "method": "proposals", "sectors": lambda x: x.parent_component().name}
    found = pyo.SolverFactory("counterplan").solve(model, load_solutions=load_solutions, options=options)
    if not load_solutions:
        model.solutions.load_from(found)
    assert found.solver.termination_condition == Condition.maxIterations
    assert model.cost() == near(found.problem.upper_bound) and not model.dual


def test_a_variable_whose_coefficients_are_zero_gets_a_value_within_its_bounds():
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory("counterplan")
    model.sunshine, model.limit = pyo.Param(initialize=0, mutable=True), pyo.Param(initialize=50, mutable=True)
    model.panels, model.grid, model.unused = pyo.Var(bounds=(2, model.limit)), pyo.Var(bounds=(0, 500)), pyo.Var()
    model.need = pyo.Constraint(expr=model.sunshine * model.panels + model.grid >= 70)
    model.cost = pyo.Objective(expr=4 * model.grid)
    for sunshine, limit, cost in [(0, 50, 280), (0.8, 50, 120), (0, 20, 280)]:
        model.sunshine, model.limit = sunshine, limit
        solver.solve(model)
        assert model.cost() == near(cost) and 2 <= model.panels.value <= limit and model.unused.value is None
    model.limit = 1
    assert solver.solve(model).solver.termination_condition == Condition.infeasible


@pytest.mark.parametrize("values", [(0.1, 0.2, 0.3), (41234.1, 52345.2, 93579.3), (4e11 + 0.1, 5e11 + 0.2, 9e11 + 0.3)])
def test_a_row_of_fixed_variables_may_miss_by_rounding_and_no_more(values):
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory("counterplan")
    model.built, model.fuel = pyo.Var([0, 1]), pyo.Var(bounds=(6, None))
    model.budget = pyo.Constraint(expr=model.built[0] + model.built[1] == values[2])
    model.cost = pyo.Objective(expr=5 * model.fuel)
    model.built[0].fix(values[0])
    model.built[1].fix(values[1])
    assert pyo.check_optimal_termination(solver.solve(model)) and model.cost() == near(30)
    model.built[1].fix(values[1] * 1.0001)
    assert solver.solve(model).solver.termination_condition == Condition.infeasible


@pytest.mark.parametrize(("value", "condition"), [(1 - 1e-7, Condition.optimal), (0.5, Condition.infeasible)])
def test_an_integer_must_be_fixed_at_a_whole_number(value, condition):
    model = build(0, pyo.minimize)
    model.fixed.domain = pyo.Binary
    model.fixed.fix(value, skip_validation=True)
    assert pyo.SolverFactory("counterplan").solve(model).solver.termination_condition == condition
    assert model.fixed.value == value


def test_a_range_that_crosses_by_rounding_is_an_equation():
    model = pyo.ConcreteModel()
    model.night, model.day = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    model.least = pyo.Param(initialize=0.1 * 3, mutable=True)
    model.charge = pyo.Constraint(expr=(model.least, model.night + model.day, 0.3))
    model.cost = pyo.Objective(expr=2 * model.night + 3 * model.day)
    assert pyo.check_optimal_termination(pyo.SolverFactory("counterplan").solve(model)) and model.cost() == near(0.6)


@pytest.mark.parametrize(("make", "words"), [(pyomo.kernel.block, "pyomo.kernel"), (pyo.AbstractModel, "abstract")])
def test_other_kinds_of_model_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        pyo.SolverFactory("counterplan").solve(make())


def test_the_newer_interface():
    model = build(0, pyo.maximize)
    found = factory.SolverFactory("counterplan").solve(model, load_solutions=False)
    assert found.solution_status == results.SolutionStatus.optimal and model.free.value is None
    found.solution_loader.load_vars()
    assert model.aim() == near(found.incumbent_objective) == found.objective_bound


def test_a_solve_can_be_timed_inside_the_users_own_timer():
    timer = HierarchicalTimer()
    timer.start("study")
    found = factory.SolverFactory("counterplan").solve(build(0, pyo.minimize), timer=timer)
    timer.stop("study")
    assert 0 < timer.get_total_time("study.solve") <= found.timing_info.wall_time <= timer.get_total_time("study")


def test_a_model_without_variables_takes_a_function_for_its_sectors():
    model = pyo.ConcreteModel()
    model.cost = pyo.Objective(expr=7)
    found = pyo.SolverFactory("counterplan").solve(model, options={"sectors": lambda x: x.name})
    assert pyo.check_optimal_termination(found) and found.problem.upper_bound == 7


def test_what_is_no_lp_is_named():
    model = build(0, pyo.minimize)
    model.curve = pyo.Constraint(expr=model.free**2 <= 4)
    with pytest.raises(InputError, match="curve is not linear"):
        pyo.SolverFactory("counterplan").solve(model)
    model.curve.deactivate()
    model.choice = pyo.SOSConstraint(var=model.x, sos=1)
    with pytest.raises(InputError, match="SOSConstraint"):
        pyo.SolverFactory("counterplan").solve(model)
