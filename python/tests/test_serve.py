"""Owners who answer a separate centre from models in memory."""

import json
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import linopy
import pulp
import pyomo.environ as pyo
import pytest
from conftest import COMMAND, PATIENCE, ROOT, near, run

from counterplan import InputError, Lp, RunError, UsageError, serve

CENTRE = ROOT / "examples/pulp-sectors/centre.toml"
# The plants of examples/two-plants: the returns, then the uses of hours, timber and paint, then the hours to hand.
PLANTS = {"north": ([30, 50], [[2, 4], [2, 5], [1, 1]], 80), "south": ([25, 60], [[2, 5], [2, 4], [1, 1]], 100)}
ROWS = ["hours", "timber", "paint"]


def in_arrays(name):
    returns, uses, hours = PLANTS[name]
    return Lp(returns, uses, constraints=ROWS, activities=["chairs", "tables"], row_upper=[hours, 0, 0], maximise=True)


def in_pulp(name):
    (returns, uses, hours), problem = PLANTS[name], pulp.LpProblem(name, pulp.LpMaximize)
    make = [problem.add_variable(good, 0) for good in ("chairs", "tables")]
    problem += pulp.lpDot(returns, make)
    for row, use, side in zip(ROWS, uses, [hours, 0, 0], strict=True):
        problem += pulp.lpDot(use, make) <= side, row
    return problem, problem.objective.value


def in_pyomo(name):
    (returns, uses, hours), model = PLANTS[name], pyo.ConcreteModel()
    model.make = pyo.Var([0, 1], within=pyo.NonNegativeReals)
    model.profit = pyo.Objective(expr=sum(returns[at] * model.make[at] for at in (0, 1)), sense=pyo.maximize)
    for row, use, side in zip(ROWS, uses, [hours, 0, 0], strict=True):
        model.add_component(row, pyo.Constraint(expr=sum(use[at] * model.make[at] for at in (0, 1)) <= side))
    return model, model.profit


def in_linopy(name):
    (returns, uses, hours), model = PLANTS[name], linopy.Model()
    chairs, tables = (model.add_variables(0, name=good) for good in ("chairs", "tables"))
    model.add_objective(returns[0] * chairs + returns[1] * tables, sense="max")
    for row, use, side in zip(ROWS, uses, [hours, 0, 0], strict=True):
        model.add_constraints(use[0] * chairs + use[1] * tables <= side, name=row)
    return model, lambda: model.objective.value


def verdict(centre):
    return json.loads(centre.communicate(timeout=PATIENCE)[0])


@pytest.mark.parametrize("method", ["potential", "proposals", "approximation", "fictitious-play"])
def test_every_method_over_tls(start_centre, method):
    run(COMMAND, "certify", CENTRE, "--out", "keys", "--host", "127.0.0.1")
    Path("official.csv").write_text(
        "sector,constraint,quota\nnorth,timber,70\nsouth,timber,70\nnorth,paint,25\nsouth,paint,25\n"
    )
    words = {"approximation": ["--official-plan", "official.csv"], "fictitious-play": ["--gap", "0.02"]}.get(method, [])
    centre, address = start_centre(CENTRE, "--method", method, "--tls", "keys/centre", *words)
    with ThreadPoolExecutor() as threads:
        served = list(
            threads.map(lambda name: serve({name: in_arrays(name)}, address, tls=f"keys/sectors/{name}"), PLANTS)
        )
    result = verdict(centre)
    assert address.startswith("https") and result["method"] == method
    assert result["objective"] == near(2100, 0.02 if method == "fictitious-play" else 1e-5)
    assert [one.status for one in served] == [result["status"]] * 2
    value = sum(one.plan.level @ PLANTS[name][0] for name, one in zip(PLANTS, served, strict=True))
    assert value == near(result["objective"])


@pytest.mark.parametrize("tool", [in_pulp, in_pyomo, in_linopy])
def test_a_tools_model_gets_its_plan(start_centre, tool):
    centre, address = start_centre(CENTRE)
    models = {name: tool(name) for name in PLANTS}
    served = serve({name: model for name, (model, _) in models.items()}, address, out="mine")
    assert sum(value() for _, value in models.values()) == near(2100) == verdict(centre)["objective"]
    assert list(served.prices.constraint) == ["hours"] * 2 and Path("mine/plan.csv").exists()


def test_refusals(start_centre):
    _, address = start_centre(CENTRE)
    with pytest.raises(RunError, match="east"):
        serve({"east": in_arrays("north")}, address)
    with pytest.raises(UsageError):
        serve({"north": in_arrays("north")}, "ftp://127.0.0.1")
    for sectors in ({}, {"north": "north.lp"}, {"north": Lp([1], [[1, 2]])}, {"north": Lp([float("nan")], [[1]])}):
        with pytest.raises(InputError):
            serve(sectors, address)


def test_after_ctrl_c_the_centre_waits_for_the_agent(start, start_centre):
    _, address = start_centre(CENTRE)
    script = f"""
import counterplan, logging, signal, test_serve
logging.basicConfig(level=logging.INFO, force=True)
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    counterplan.serve({{"north": test_serve.in_arrays("north")}}, {address!r})
except KeyboardInterrupt:
    print("left")"""
    python = start(sys.executable, "-B", "-c", script, cwd=Path(__file__).parent)
    next(line for line in python.stderr if "north" in line and "joined" in line)
    python.send_signal(signal.SIGINT)
    assert python.communicate(timeout=PATIENCE)[0] == "left\n"
    assert serve({name: in_arrays(name) for name in PLANTS}, address).status == "optimal"
