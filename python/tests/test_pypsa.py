"""PyPSA with Counterplan, beside `n.optimize()` with HiGHS."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from conftest import near

import counterplan


def build(kind, hours=12):
    random, n = np.random.default_rng(1), pypsa.Network()
    n.set_snapshots(pd.date_range("2030", periods=hours, freq="h"))
    if kind == "periods":
        n.investment_periods = [2030, 2040]
    n.add("Carrier", "AC")

    def series(low, high):
        return pd.Series(random.uniform(low, high, len(n.snapshots)), n.snapshots)

    for at, bus in enumerate("abc"):
        n.add("Bus", bus)
        n.add("Load", bus, bus=bus, p_set=series(20, 90))
        wind = {"capital_cost": 60 + 7 * at, "p_max_pu": series(0.1, 1), "marginal_cost": series(0.1, 1)}
        n.add("Generator", f"wind {bus}", bus=bus, p_nom_extendable=True, **wind)
        n.add("Generator", f"gas {bus}", bus=bus, p_nom=100, marginal_cost=series(30, 60))
    n.add("Line", [*"abc"], bus0=[*"abc"], bus1=[*"bca"], x=[0.1, 0.13, 0.17], r=0.01, s_nom=[11, 17, 23])
    losses = {"efficiency_store": 0.9, "standing_loss": 0.01, "marginal_cost": 0.3, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="a", p_nom_extendable=True, capital_cost=9, max_hours=2.3, **losses)
    if kind == "scenarios":
        n.set_scenarios({"dear": 0.4, "cheap": 0.6})
        n.generators_t.marginal_cost["dear"] *= 1.7
        # With the same loads, both would press on the same capacities, and could split their prices in any way.
        n.loads_t.p_set["dear"] *= random.uniform(0.8, 1.2, (12, 3))
    return n


@pytest.mark.parametrize(
    ("kind", "sectors"),
    [("plain", None), ("plain", "snapshot"), ("scenarios", None), ("scenarios", "scenario"), ("periods", "period")],
)
def test_dispatch_capacities_and_prices_are_those_of_highs(kind, sectors):
    ours, theirs = build(kind), build(kind)
    options = {
        "include_objective_constant": False,
        "multi_investment_periods": kind == "periods",
        "assign_all_duals": True,
    }
    ending = counterplan.pypsa.optimize(ours, sectors=sectors, **options)
    assert ending == theirs.optimize(**options, output_flag=False)
    assert ours.objective == near(theirs.objective, 2e-6)
    for pick in (
        lambda n: n.buses_t.marginal_price,
        lambda n: n.generators_t.p,
        lambda n: n.generators_t.mu_upper,
        lambda n: n.generators.p_nom_opt,
        lambda n: n.lines_t.p0,
        lambda n: n.storage_units_t.state_of_charge,
    ):
        assert pick(theirs).size and pick(ours).values == near(pick(theirs).values, 5e-3)


@pytest.mark.parametrize("seed", range(3))
def test_potential_needs_no_help_with_linearised_unit_commitment(seed, caplog):
    """Its inequalities force equations, so the model has no interior."""

    def committed():
        random, n = np.random.default_rng(seed), build("plain", hours=72)
        costs, ramps = random.uniform(20, 500, 3), random.uniform(0.2, 0.6, 3)
        unit = {"p_nom": random.uniform(30, 90, 3), "marginal_cost": random.uniform(5, 40, 3), "p_min_pu": 0.15}
        starts = {"min_up_time": 3, "start_up_cost": costs, "shut_down_cost": costs, "ramp_limit_up": ramps}
        n.add("Generator", [*"abc"], suffix=" coal", bus=[*"abc"], committable=True, **unit, **starts)
        return n

    ours, theirs = committed(), committed()
    options = {"linearized_unit_commitment": True, "include_objective_constant": False}
    assert counterplan.pypsa.optimize(ours, method="potential", sectors=1, **options) == ("ok", "optimal")
    theirs.optimize(**options, output_flag=False)
    assert ours.objective == near(theirs.objective, 2e-6)
    assert "hands over" not in caplog.text


def test_some_snapshots_and_a_constraint_of_the_users():
    def cap(n, snapshots):
        assert len(snapshots) == 6
        n.model.add_constraints(n.model["Generator-p_nom"].sum() <= 40, name="cap")

    ours, theirs = build("plain"), build("plain")
    options = {"extra_functionality": cap, "include_objective_constant": False}
    counterplan.pypsa.optimize(ours, ours.snapshots[:6], **options)
    theirs.optimize(theirs.snapshots[:6], **options, output_flag=False)
    assert (ours.objective, ours.generators.p_nom_opt.filter(like="wind").sum()) == near((theirs.objective, 40))


def test_statuses():
    n = build("plain")
    n.generators.loc["wind a", "capital_cost"] = -1
    assert counterplan.pypsa.optimize(n, include_objective_constant=False) == ("warning", "unbounded")
    n.generators["p_nom_max"], n.generators["p_nom"] = 1.0, 1.0
    assert counterplan.pypsa.optimize(n, include_objective_constant=False) == ("warning", "infeasible")
    assert n.buses_t.marginal_price.empty
