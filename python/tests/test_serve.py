"""Owners who answer a separate centre from models in memory."""

import json
import math
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import linopy
import pandas as pd
import pulp
import pyomo.environ as pyo
import pytest
from conftest import COMMAND, PATIENCE, ROOT, near, run

from counterplan import InputError, Lp, RunError, UsageError, serve

CENTRE = ROOT / "examples/pulp-sectors/centre.toml"
# The plants of examples/two-plants: the returns, then the uses of hours, timber and paint, then the hours to hand.
PLANTS = {"north": ([30, 50], [[2, 4], [2, 5], [1, 1]], 80), "south": ([25, 60], [[2, 5], [2, 4], [1, 1]], 100)}
ROWS = ["hours", "timber", "paint"]
HOURS = range(24)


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

    def serve_one(name):
        return serve({name: in_arrays(name)}, address, tls=f"keys/sectors/{name}", methods=[method])

    with ThreadPoolExecutor() as threads:
        served = list(threads.map(serve_one, PLANTS))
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


def hydro_in_pulp():
    problem = pulp.LpProblem("hydro")

    def hourly(name, lower, upper):
        return [problem.add_variable(f"{name}_{hour}", lower, upper) for hour in HOURS]

    turbine, reservoir = hourly("turbine", 0, 420), hourly("reservoir", 0, 6000)
    oil, shed = hourly("oil", 0, 120), hourly("shed", 0, None)
    exports = {line: hourly(f"export_{line}", -150, 150) for line in ("hydro_coast", "hydro_city")}
    problem += 3.17 * pulp.lpSum(turbine) + 141.3 * pulp.lpSum(oil) + 3000 * pulp.lpSum(shed)
    for hour, load in enumerate(daily(160, 40, 9)):
        problem += turbine[hour] + oil[hour] + shed[hour] - sum(export[hour] for export in exports.values()) == load
        problem += reservoir[hour] - (reservoir[hour - 1] if hour else 3000) + turbine[hour] <= 230
        for line, export in exports.items():
            problem += export[hour] == 0, f"{line}[{hour}]"
    problem += reservoir[-1] >= 3000
    return problem, problem.objective.value


def coast_in_pyomo():
    m, loads = pyo.ConcreteModel(), daily(210, 60, 8)
    m.wind = pyo.Var(HOURS, bounds=lambda _, hour: (0, round(230 + 190 * math.cos(hour / 24 * 6.283), 1)))
    m.gas, m.charge, m.discharge, m.stored, m.shed = (pyo.Var(HOURS, bounds=(0, at)) for at in (260, 60, 60, 240, None))
    m.north, m.south = (pyo.Var(HOURS, bounds=(-150, 150)) for _ in range(2))
    m.cost = pyo.Objective(expr=sum(67.9 * m.gas[t] + 0.5 * m.discharge[t] + 3000 * m.shed[t] for t in HOURS))
    m.own = pyo.ConstraintList()
    for t in HOURS:
        supply = m.wind[t] + m.gas[t] + m.discharge[t] + m.shed[t]
        m.own.add(supply - m.charge[t] - m.north[t] - m.south[t] == loads[t])
        m.own.add(m.stored[t] == m.stored[(t - 1) % 24] + 0.92 * m.charge[t] - m.discharge[t] / 0.92)
    m.hydro_coast = pyo.Constraint(HOURS, rule=lambda _, t: m.north[t] == 0)
    m.coast_city = pyo.Constraint(HOURS, rule=lambda _, t: m.south[t] == 0)
    return m, m.cost


def city_in_linopy():
    model, hours = linopy.Model(), pd.Index(HOURS, name="hour")
    limits = [(100, 300), (0, 250), (0, 200), (0, math.inf), (-150, 150), (-150, 150)]
    coal, gas, peak, shed, to_hydro, to_coast = (model.add_variables(*pair, coords=[hours]) for pair in limits)
    model.add_constraints(coal + gas + peak + shed - to_hydro - to_coast == pd.Series(daily(500, 170, 9), hours))
    model.add_constraints(coal - coal.roll(hour=1) <= 40)
    model.add_constraints(coal - coal.roll(hour=1) >= -40)
    model.add_constraints(to_hydro == 0, name="hydro_city")
    model.add_constraints(to_coast == 0, name="coast_city")
    model.add_objective((38.4 * coal + 72.6 * gas + 155.5 * peak + 3000 * shed).sum())
    return model, lambda: model.objective.value


def daily(mean, swing, shift):
    return [round(mean + swing * math.sin((hour - shift) / 24 * 6.283), 1) for hour in HOURS]


def test_owners_with_three_different_tools_trade(start_centre):
    """PuLP renames `hydro_city[14]` to `hydro_city_14_`. Without trade the three would pay 795,233."""
    lines = [f"{line}[{hour}]" for line in ("hydro_coast", "hydro_city", "coast_city") for hour in HOURS]
    Path("centre.toml").write_text(
        'format = 2\nsense = "minimise"\nsectors = ["hydro", "coast", "city"]\n'
        + "".join(f'[[constraint]]\nname = "{line}"\nequals = 0\n' for line in lines)
    )
    centre, address = start_centre("centre.toml")
    owners = {"hydro": hydro_in_pulp(), "coast": coast_in_pyomo(), "city": city_in_linopy()}
    with ThreadPoolExecutor() as threads:
        served = list(threads.map(lambda name: serve({name: owners[name][0]}, address), owners))
    assert [one.status for one in served] == ["optimal"] * 3
    assert verdict(centre)["objective"] == near(478_992, 3e-6) == sum(cost() for _, cost in owners.values())


def test_an_owners_rounding_errors_are_removed_but_not_moved_into_its_shares(start_centre):
    centre, address = start_centre(CENTRE)
    north = in_arrays("north")
    north.matrix, north.constraints = [*north.matrix, [0, 1e-17]], [*ROWS, "residue"]
    north.row_upper, north.lower = [*north.row_upper, -1e-17], 1e-9
    assert serve({"north": north, "south": in_arrays("south")}, address).status == "optimal"
    assert verdict(centre)["objective"] == near(2100)


def test_refusals(start_centre):
    _, address = start_centre(CENTRE)
    with pytest.raises(RunError, match="east"):
        serve({"east": in_arrays("north")}, address)
    with pytest.raises(UsageError):
        serve({"north": in_arrays("north")}, "ftp://127.0.0.1")
    for options in ({"methods": ["auto"]}, {"overwrite": True}, {"wait": -1}, {"tls_server_name": "centre"}):
        with pytest.raises(UsageError, match="`methods`|`overwrite`|`wait`|TLS server name"):
            serve({"north": in_arrays("north")}, address, **options)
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
