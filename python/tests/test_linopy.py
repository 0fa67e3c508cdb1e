"""linopy with Counterplan, beside linopy with HiGHS."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import command, near

import counterplan
from counterplan import InputError, UsageError


def build(seed, sense):
    random, model = np.random.default_rng(seed), linopy.Model()
    hours, plants = pd.date_range("2030", periods=6, freq="h", name="hour"), pd.Index([*"abc"], name="plant")

    def draw(low, high, *axes):
        return xr.DataArray(random.uniform(low, high, [len(axis) for axis in axes]), list(axes))

    exists = draw(0, 1, plants, hours) > 0.15
    size = model.add_variables(0, draw(6, 9, plants), name="size")
    make = model.add_variables(0, coords=[plants, hours], name="make", mask=exists)
    buy = model.add_variables(0, coords=[hours], name="buy")
    spare = model.add_variables(name="spare")
    model.add_constraints(make - draw(0.5, 1, plants, hours) * size <= 0, name="limit", mask=exists)
    model.add_constraints(make.sum("plant") + buy == draw(5, 9, hours), name="demand")
    model.add_constraints(spare + 0.2 * size.sum() >= 1, name="reserve")
    cost = (
        (draw(2, 6, plants) * size).sum() + (draw(1, 4, plants, hours) * make).sum() + (draw(7, 9, hours) * buy).sum()
    )
    model.add_objective((cost + spare) * (1 if sense == "min" else -1), sense=sense)
    return model


def figures(model):
    arrays = [*model.solution.values(), *model.dual.values()]
    return [model.objective.value, *np.concatenate([array.values.ravel() for array in arrays])]


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("sectors", [None, "hour", "plant", 2])
def test_levels_and_duals_are_those_of_highs(sense, sectors):
    for seed in range(3):
        ours, theirs = build(seed, sense), build(seed, sense)
        assert counterplan.linopy.solve(ours, sectors=sectors) == theirs.solve("highs", output_flag=False)
        assert figures(ours) == near(figures(theirs), 1e-3)


def test_a_dimension_gives_the_sectors_and_the_result_fits_linopys_file():
    model = build(0, "min")
    counterplan.linopy.solve(model, sectors="hour", out="plan")
    plan = pd.read_csv("plan/plan.csv")
    assert set(plan.sector) == {"centre", *map(str, model.variables["buy"].indexes["hour"])}
    model.to_file("model.lp")
    assert command("solve", "model.lp")["objective"] == near(model.objective.value)
    levels = plan.set_index("activity").level
    assert levels[f"x{model.variables['spare'].labels.item()}"] == near(model.solution["spare"].item())


def test_statuses():
    model = build(0, "min")
    assert counterplan.linopy.solve(model, method="potential", max_rounds=1)[1] == "iteration_limit"
    model.remove_constraints("reserve")
    assert counterplan.linopy.solve(model) == ("warning", "unbounded")
    model.add_constraints(model.variables["size"] >= 10)
    assert counterplan.linopy.solve(model) == ("warning", "infeasible") == (model.status, model.termination_condition)


def test_a_solve_without_a_plan_leaves_nothing_of_the_last_one():
    model = linopy.Model()
    coal = model.add_variables(0, 10, name="coal")
    need = model.add_constraints(2 * coal >= 8, name="need")
    model.add_objective(3 * coal)
    assert counterplan.linopy.solve(model) == ("ok", "optimal")
    need.update(rhs=50)
    assert counterplan.linopy.solve(model) == ("warning", "infeasible")
    assert np.isnan(model.objective.value) and "solution" not in coal.data and "dual" not in need.data


def test_a_callback_that_stops_the_run_keeps_its_plan():
    def good_enough(now):
        if now.gap is not None:
            raise StopIteration

    model = build(0, "min")
    ending = counterplan.linopy.solve(model, sectors="hour", method="proposals", callback=good_enough)
    assert ending == ("ok", "user_interrupt")
    assert model.objective.expression.solution.item() == near(model.objective.value)


@pytest.mark.parametrize(
    ("sign", "side", "condition"),
    [(">=", 9, "infeasible"), ("=", -9, "infeasible"), ("<=", 9, "optimal"), ("=", 0.1 + 0.2 - 0.3, "optimal")],
)
def test_a_row_whose_variables_are_all_masked_still_counts(sign, side, condition, caplog):
    model, places = linopy.Model(), pd.Index(["coast", "hills"], name="place")
    is_coast = xr.DataArray([True, False], [places])
    supply = model.add_variables(0, 50, coords=[places], name="supply", mask=is_coast)
    sides = xr.DataArray([6, side], [places])
    model.add_constraints(1 * supply, sign, sides, name="need")
    model.add_objective(2 * supply.sum())
    assert counterplan.linopy.solve(model)[1] == condition
    assert ("need[hills]" in caplog.text) == (condition == "infeasible")
    model.remove_constraints("need")
    model.add_constraints(1 * supply, sign, sides, name="need", mask=is_coast)
    assert counterplan.linopy.solve(model)[1] == "optimal"


def test_a_masked_row_that_misses_by_rounding_is_not_blamed_for_another(caplog):
    model = linopy.Model()
    absent, coal = model.add_variables(name="absent", mask=xr.DataArray(False)), model.add_variables(0, 1, name="coal")
    model.add_constraints(1 * absent == 0.1 + 0.2 - 0.3, name="rounded")
    model.add_constraints(1 * coal >= 2, name="need")
    model.add_objective(1 * coal)
    assert counterplan.linopy.solve(model)[1] == "infeasible" and "are masked" not in caplog.text


def test_a_missed_round_deadline_is_a_time_limit():
    options = {"sectors": "hour", "method": "fictitious-play", "gap": 0, "round_deadline": 0}
    assert counterplan.linopy.solve(build(0, "min"), **options)[1] == "time_limit"


@pytest.mark.parametrize("factor", [0.1 + 0.2 - 0.3, 1e-11, np.nan])
def test_a_coefficient_that_linopy_drops_does_not_count(factor):
    model = linopy.Model()
    sales, swaps = model.add_variables(0, 10, name="sales"), model.add_variables(0, name="swaps")
    model.add_constraints(sales - swaps <= 4).coeffs.values[1] = -factor
    model.add_objective(3 * sales, sense="max")
    assert counterplan.linopy.solve(model) == ("ok", "optimal") and model.objective.value == near(12)


def test_refusals():
    model = build(0, "min")
    with pytest.raises(UsageError, match="no variable has the dimension 'hours'.*hour"):
        counterplan.linopy.solve(model, sectors="hours")
    model.add_objective(model.variables["spare"] ** 2, overwrite=True)
    with pytest.raises(InputError, match="quadratic"):
        counterplan.linopy.solve(model)
