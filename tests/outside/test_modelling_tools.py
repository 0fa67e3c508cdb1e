"""Files written by the real PuLP and Pyomo solve to the value that those tools get."""

import random
import shutil
import subprocess
import sys

import pulp
import pyomo.environ as pyo
import pytest
from conftest import counterplan

PLANTS, GOODS = ["north-east", "São Paulo", "c"], range(4)


def figures(seed):
    draw = random.Random(seed)
    return {(plant, good): (draw.uniform(1, 9), draw.uniform(0.5, 3)) for plant in PLANTS for good in GOODS}


def pulp_model(maximise):
    table, way = figures(1), 1 if maximise else -1
    model = pulp.LpProblem("plants", pulp.LpMaximize if maximise else pulp.LpMinimize)
    make = {key: model.add_variable(f"make_{key}", 0, 9) for key in table}
    trade = model.add_variable("trade")
    debt = model.add_variable("debt", None, -1)
    fixed = model.add_variable("fixed", 2, 2)
    model += way * (pulp.lpSum(table[key][0] * make[key] for key in table) - 1.5 * trade + debt + fixed)
    for plant in PLANTS:
        model += pulp.lpSum(make[plant, good] for good in GOODS) + 3 <= 20
    model += pulp.lpSum(table[key][1] * make[key] for key in table) == 40 + trade, "shared stock"
    model += trade >= -5
    return model


@pytest.mark.parametrize("maximise", [True, False])
@pytest.mark.parametrize(("name", "options"), [("m.lp", {}), ("m.mps", {}), ("m.mps", {"with_objsense": True})])
def test_pulp(tmp_path, maximise, name, options):
    model = pulp_model(maximise)
    (model.writeLP if name.endswith("lp") else model.writeMPS)(str(tmp_path / name), **options)
    model.solve(pulp.HiGHS(msg=False))
    assert counterplan("solve", tmp_path / name)["objective"] == pytest.approx(model.objective.value(), rel=1e-6)


def pyomo_model(maximise):
    table, way = figures(2), 1 if maximise else -1
    model = pyo.ConcreteModel()
    model.make = pyo.Var(PLANTS, GOODS, bounds=(0, 9))
    model.trade = pyo.Var()
    model.debt = pyo.Var(bounds=(None, -1))
    profit = sum(table[key][0] * model.make[key] for key in table) - 1.5 * model.trade + model.debt + 7
    model.aim = pyo.Objective(expr=way * profit, sense=pyo.maximize if maximise else pyo.minimize)
    model.hours = pyo.Constraint(PLANTS, rule=lambda m, plant: (2, sum(m.make[plant, good] for good in GOODS) + 3, 20))
    model.stock = pyo.Constraint(expr=sum(table[key][1] * model.make[key] for key in table) == 40 + model.trade)
    model.floor = pyo.Constraint(expr=model.trade >= -5)
    return model


@pytest.mark.parametrize("maximise", [True, False])
@pytest.mark.parametrize("name", ["m.lp", "m.mps"])
@pytest.mark.parametrize("labels", [True, False])
def test_pyomo(tmp_path, maximise, name, labels):
    model = pyomo_model(maximise)
    model.write(str(tmp_path / name), io_options={"symbolic_solver_labels": labels})
    pyo.SolverFactory("appsi_highs").solve(model)
    assert counterplan("solve", tmp_path / name)["objective"] == pytest.approx(pyo.value(model.aim), rel=1e-6)


def test_the_example_with_a_script_for_each_sector(tmp_path):
    shutil.copytree("examples/pulp-sectors", tmp_path, dirs_exist_ok=True)
    for script in ("north.py", "south.py"):
        subprocess.run([sys.executable, script], cwd=tmp_path, check=True)
    undivided = counterplan("solve", "examples/two-plants/plants.lp", "--sectors", "1")["objective"]
    assert counterplan("solve", tmp_path / "centre.toml")["objective"] == pytest.approx(undivided)
