"""Pyomo with Counterplan, beside Pyomo with HiGHS."""

import pyomo.environ as pyo
import pytest
from conftest import blocks, near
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


def test_the_newer_interface():
    model = build(0, pyo.maximize)
    found = factory.SolverFactory("counterplan").solve(model, load_solutions=False)
    assert found.solution_status == results.SolutionStatus.optimal and model.free.value is None
    found.solution_loader.load_vars()
    assert model.aim() == near(found.incumbent_objective) == found.objective_bound


def test_what_is_no_lp_is_named():
    model = build(0, pyo.minimize)
    model.curve = pyo.Constraint(expr=model.free**2 <= 4)
    with pytest.raises(InputError, match="curve is not linear"):
        pyo.SolverFactory("counterplan").solve(model)
    model.curve.deactivate()
    model.choice = pyo.SOSConstraint(var=model.x, sos=1)
    with pytest.raises(InputError, match="SOSConstraint"):
        pyo.SolverFactory("counterplan").solve(model)
