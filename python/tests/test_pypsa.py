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


def test_extra_functionality_gets_the_snapshots_as_an_index():
    n, seen = build("plain"), []
    counterplan.pypsa.optimize(n, list(n.snapshots[:3]), extra_functionality=lambda _, index: seen.extend(index.hour))
    assert seen == [0, 1, 2]


def test_a_component_at_an_unknown_bus_is_refused():
    n = build("plain")
    n.add("Link", "cable", bus0="mainland", bus1="a", p_nom=100)
    with pytest.raises(ValueError, match="cable"):
        counterplan.pypsa.optimize(n)


def test_a_component_that_is_not_built_yet_has_no_limits_but_the_user_may_need_it():
    def need(n, snapshots):
        n.model.add_constraints(n.model["Generator-p"].sel(name="later") >= 1, name="need")

    ours, theirs = build("periods", hours=2), build("periods", hours=2)
    for n in (ours, theirs):
        n.add("Generator", "later", bus="a", p_nom=10, p_init=8, ramp_limit_down=0.1, build_year=2040)
    options = {"multi_investment_periods": True, "include_objective_constant": False}
    assert counterplan.pypsa.optimize(ours, **options) == theirs.optimize(**options, output_flag=False)
    assert ours.objective == near(theirs.objective, 2e-6)
    assert counterplan.pypsa.optimize(ours, extra_functionality=need, **options) == ("warning", "infeasible")


def solar_town(profile, **solar):
    n = pypsa.Network(snapshots=range(len(profile)))
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=80)
    n.add("Generator", "solar", bus="town", capital_cost=150, p_max_pu=pd.Series(profile, n.snapshots), **solar)
    return n


@pytest.mark.parametrize("solar", [{"p_nom_extendable": True}, {"p_nom": 500}])
@pytest.mark.parametrize("residue", [np.cos(1.5 * np.pi), -1e-11])
def test_negative_residue_in_a_profile_does_not_change_the_plan(residue, solar):
    ours, theirs = (solar_town(np.r_[residue, np.sin(np.arange(1, 12) * np.pi / 12)], **solar) for _ in range(2))
    for n in (ours, theirs):
        n.add("Generator", "gas", bus="town", p_nom=150, marginal_cost=70)
    assert counterplan.pypsa.optimize(ours) == theirs.optimize(output_flag=False) == ("ok", "optimal")
    assert ours.objective == near(theirs.objective, 2e-6)


def test_positive_residue_in_a_profile_meets_no_load():
    n = solar_town(np.sin(np.linspace(np.pi / 4, np.pi, 4)), p_nom_extendable=True)
    assert counterplan.pypsa.optimize(n) == ("warning", "infeasible")


def test_a_dispatch_without_prices_does_not_keep_the_last_ones(monkeypatch):
    n, solve = build("plain"), counterplan.linopy.solve_arrays
    counterplan.pypsa.optimize(n, assign_all_duals=True)
    monkeypatch.setattr(counterplan.linopy, "solve_arrays", lambda *given: solve(*given)._replace(duals=None))
    assert counterplan.pypsa.optimize(n, n.snapshots[:4])[0] == "ok"
    for table in (n.buses_t.marginal_price, n.generators_t.mu_upper):
        assert list(table.isna().all(axis=1)) == [True] * 4 + [False] * 8


def test_statuses():
    n = build("plain")
    n.generators.loc["wind a", "capital_cost"] = -1
    assert counterplan.pypsa.optimize(n, include_objective_constant=False) == ("warning", "unbounded")
    n.generators["p_nom_max"], n.generators["p_nom"] = 1.0, 1.0
    assert counterplan.pypsa.optimize(n, include_objective_constant=False) == ("warning", "infeasible")
    assert n.buses_t.marginal_price.empty
