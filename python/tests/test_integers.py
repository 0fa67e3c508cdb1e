"""Whole values through each front, beside HiGHS's MIP solver."""

import json
from collections import Counter

import linopy
import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import pypsa
import pytest
import scipy.optimize
from conftest import PATIENCE, ROOT, blocks, near

import counterplan
import counterplan.pyomo
from counterplan import InputError, Lp, UsageError, linprog
from counterplan.pulp import Counterplan

INDIVISIBLE = ROOT / "examples/indivisible/economy.toml"
COSTS, MATRIX, SIDES, BLOCKS = blocks(3)
IS_WHOLE = np.arange(len(COSTS)) % 3 > 0
OPTIMUM = scipy.optimize.linprog(COSTS, MATRIX, SIDES, integrality=IS_WHOLE, options={"mip_rel_gap": 0}).fun


@pytest.mark.parametrize("divides", [False, True])
def test_linprog_agrees_with_scipy(divides):
    seen = Counter()
    for seed in range(40):
        (costs, matrix, sides, sectors), random = blocks(seed), np.random.default_rng(seed)
        integrality = random.integers(0, 2, len(costs)) if seed % 2 else np.ones(len(costs))
        equation = {"A_eq": [2 * integrality], "b_eq": [seed % 7]}
        arguments = {"c": costs, "A_ub": matrix, "b_ub": sides, "integrality": integrality, **equation}
        theirs = scipy.optimize.linprog(**arguments, options={"mip_rel_gap": 0})
        ours = linprog(**arguments, sectors=sectors if divides else None)
        seen[theirs.status] += 1
        assert ours.status == theirs.status, seed
        if theirs.success:
            assert ours.fun == near(theirs.fun, 2e-6) == ours.mip_dual_bound and ours.mip_gap <= 1e-6, seed
            assert (ours.x % 1 * integrality == 0).all() and min(ours.slack) > -1e-6 and set(theirs) <= set(ours)
    assert seen[0] > 10 and seen[2] > 10


def test_integrality_is_for_all_columns_or_for_each():
    assert linprog([-1, -1], bounds=(0, 2.5), integrality=1).x == near([2, 2])
    assert linprog([-1, -1], bounds=(0, 2.5), integrality=[0, 1], options={"mip_rel_gap": 0}).x == near([2.5, 2])
    with pytest.raises(InputError, match="integrality"):
        linprog([1, 1, 1], integrality=[0, 1])


@pytest.mark.parametrize("sectors", [None, BLOCKS])
def test_semi_continuous_and_semi_integer_columns_are_scipys(sectors):
    for seed in range(10):
        (costs, matrix, sides, _), kinds = blocks(seed), np.random.default_rng(seed).integers(0, 4, len(COSTS))
        arguments = {"bounds": [(1.5 * (kind > 1), 4.5) for kind in kinds], "integrality": kinds}
        theirs = scipy.optimize.linprog(costs, matrix, sides, **arguments, options={"mip_rel_gap": 0})
        ours = linprog(costs, matrix, sides, **arguments, sectors=sectors)
        assert (ours.fun, ours.x, ours.slack) == (near(theirs.fun, 2e-6), near(theirs.x), near(theirs.slack))
    with pytest.raises(InputError, match=r"x\[1\] is semi-continuous or semi-integer, so it needs finite bounds"):
        linprog([1, 1], bounds=(1, None), integrality=[0, 2])


@pytest.mark.parametrize("options", [{}, {"integers": True}, {"relax": False}, {"relax": None, "integers": None}])
def test_integers_are_whole_by_default(options):
    result = counterplan.solve(INDIVISIBLE, **options)
    assert (result.objective, result.record["prices_with_integers_fixed"]) == (near(598), True)


@pytest.mark.parametrize("options", [{"relax": True}, {"integers": False}, {"relax": True, "integers": False}])
def test_the_relaxation_is_asked_for(options):
    assert counterplan.solve(INDIVISIBLE, **options).objective == near(617.5)


@pytest.mark.parametrize("options", [{"relax": True, "integers": True}, {"method": "potential"}])
def test_what_cannot_keep_integers_whole_is_refused(options):
    with pytest.raises(UsageError, match="relax"):
        counterplan.solve(INDIVISIBLE, **options)


@pytest.mark.parametrize("sectors", [None, lambda variable: int(BLOCKS[int(variable.name[1:])])])
def test_pulp(sectors):
    problem = pulp.LpProblem("whole")
    kinds = np.where(IS_WHOLE, pulp.LpInteger, pulp.LpContinuous)
    levels = [problem.add_variable(f"x{at}", 0, cat=str(kind)) for at, kind in enumerate(kinds)]
    problem += pulp.lpDot(list(COSTS), levels)
    for row, side in zip(MATRIX, SIDES, strict=True):
        problem += pulp.lpSum(entry * level for entry, level in zip(row, levels, strict=True) if entry) <= side
    assert problem.solve(Counterplan(sectors=sectors)) == pulp.LpStatusOptimal
    assert problem.objective.value() == near(OPTIMUM, 2e-6) and problem.valid(1e-6)
    problem.solve(Counterplan(mip=False))
    assert problem.objective.value() < OPTIMUM - 0.01


def test_pyomo():
    model, columns = pyo.ConcreteModel(), range(len(COSTS))
    model.x = pyo.Var(columns, within=lambda _, at: pyo.NonNegativeIntegers if IS_WHOLE[at] else pyo.NonNegativeReals)
    model.cost = pyo.Objective(expr=sum(COSTS[at] * model.x[at] for at in columns))
    model.rows = pyo.ConstraintList()
    for row, side in zip(MATRIX, SIDES, strict=True):
        model.rows.add(sum(row[at] * model.x[at] for at in columns) <= side)
    solver = pyo.SolverFactory("counterplan")
    assert pyo.check_optimal_termination(solver.solve(model))
    assert model.cost() == near(OPTIMUM, 2e-6)
    model.x[0].domain = pyo.RangeSet(0, 10, 5)
    with pytest.raises(InputError, match=r"domain of x\[0\]"):
        solver.solve(model)


def test_linopy():
    model = linopy.Model()
    opened, made = model.add_variables(binary=True, name="opened"), model.add_variables(0, integer=True, name="made")
    model.add_constraints(made - 20 * opened <= 0)
    model.add_constraints(2 * made >= 7)
    model.add_objective(100 * opened + 3 * made)
    assert counterplan.linopy.solve(model) == ("ok", "optimal")
    assert (model.objective.value, opened.solution.item(), made.solution.item()) == (near(112), 1, 4)


def test_pypsa_commits_units_and_has_prices():
    def network():
        n = pypsa.Network(snapshots=pd.date_range("2030", periods=6, freq="h"))
        n.add("Bus", "town")
        n.add("Load", "town", bus="town", p_set=pd.Series([20, 70, 130, 150, 35, 90], n.snapshots))
        coal = {"p_min_pu": 0.4, "start_up_cost": 500, "min_up_time": 2, "up_time_before": 0}
        n.add("Generator", "coal", bus="town", p_nom=100, marginal_cost=20, committable=True, **coal)
        n.add("Generator", "gas", bus="town", p_nom=100, marginal_cost=70)
        return n

    ours, theirs = network(), network()
    theirs.optimize()
    assert counterplan.pypsa.optimize(ours) == ("ok", "optimal")
    assert ours.objective == near(theirs.objective, 2e-6)
    assert list(ours.generators_t.status.coal) == near(list(theirs.generators_t.status.coal))
    assert list(ours.buses_t.marginal_price.town) == near([70, 20, 70, 70, 70, 20])


def test_pypsa_keeps_a_unit_off_below_its_minimum_load():
    n = pypsa.Network()
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=30)
    n.add("Generator", "coal", bus="town", p_nom=100, p_min_pu=0.5, committable=True, marginal_cost=10)
    n.add("Generator", "gas", bus="town", p_nom=100, marginal_cost=50)
    counterplan.pypsa.optimize(n)
    assert n.objective == near(1500)
    counterplan.pypsa.optimize(n, relax=True)
    assert n.objective == near(300)


def test_pypsa_builds_whole_modules():
    n = pypsa.Network()
    n.add("Bus", "town")
    n.add("Load", "town", bus="town", p_set=130)
    n.add("Generator", "gas", bus="town", p_nom_extendable=True, p_nom_mod=100, capital_cost=10, marginal_cost=1)
    counterplan.pypsa.optimize(n)
    assert n.generators.p_nom_opt["gas"] == near(200, 1e-9)


def test_owners_serve_a_centre(start_centre):
    centre, address = start_centre(ROOT / "examples/pulp-sectors/centre.toml")
    returns, uses = np.array([[30, 50], [25, 60]]), np.array([[[3, 7], [2, 5], [1, 1]], [[3, 7], [2, 4], [1, 1]]])
    rows = {"constraints": ["hours", "timber", "paint"], "row_upper": [80, 0, 0]}
    owners = ["north", "south"]
    sectors = {name: Lp(returns[at], uses[at], maximise=True, integer=True, **rows) for at, name in enumerate(owners)}
    served = counterplan.serve(sectors, address)
    joint = [[3, 7, 0, 0], [0, 0, 3, 7], [2, 5, 2, 4], [1, 1, 1, 1]]
    optimum = -scipy.optimize.linprog(-returns.ravel(), joint, [80, 80, 140, 50], integrality=1).fun
    assert json.loads(centre.communicate(timeout=PATIENCE)[0])["objective"] == near(optimum, 1e-6)
    assert (served.plan.level % 1 == 0).all() and served.plan.level @ returns.ravel() == near(optimum, 1e-6)
