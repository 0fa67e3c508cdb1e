"""Frisch's plan-frame for India, against values that were recomputed from his tables."""

import json
from pathlib import Path

import pytest
from conftest import counterplan
from pytest import approx

EXPECTED = json.loads(Path("tests/outside/india_frame.json").read_text())
FRAME = Path("examples/india-frame/frame.toml")
MINING = ["--without", "capacity:mining"]
CASES = {
    "as_printed": [],
    "without_consumption_floors": ["--without", "floor:*"],
    "without_mining_bound": MINING,
    "without_mining_bound_w_divided_by_national_product": [*MINING, "--foreign-measure", "exports"],
    "without_mining_bound_w_as_export_surplus_eq29": [*MINING, "--foreign-measure", "export-surplus"],
    "without_mining_bound_v_by_delivering_sector": [*MINING, "--investment-measure", "delivered"],
}


def by_sector(result, field):
    return dict(zip(result["sectors"], result[field], strict=False))


def test_the_multipliers():
    result = counterplan("frame", "multipliers", FRAME)
    for sector, values in EXPECTED["import_multipliers"].items():
        assert by_sector(result, "import_multipliers")[sector] == approx(values["computed"], abs=1e-8)
    for cell, value in EXPECTED["multiplier_matrix"]["spot_values"].items():
        row, column = cell.split(",")
        assert by_sector(result, "multipliers")[row][result["sectors"].index(column)] == approx(value, abs=1e-7)


@pytest.mark.parametrize("solver", ["simplex", "double-gradient"])
def test_the_asymptotic_programme(solver):
    expected = EXPECTED["asymptotic_lp"]["rebuilt_from_tables_1_4_and_g"]
    result = counterplan("frame", "asymptotic", FRAME, "--least-output", "--solver", solver)
    assert result["objective"] == approx(expected["objective"]) and result["prices"] == approx({"income_ceiling": 1})
    assert sum(result["output"]) == approx(expected["tie_break_least_total_output_among_optima"]["total_output"])


@pytest.mark.parametrize("solver", ["simplex", "double-gradient"])
@pytest.mark.parametrize("government", ["government_fixed_eq13", "eq13_dropped"])
@pytest.mark.parametrize("case", CASES)
def test_the_coming_year(case, government, solver):
    family, free = EXPECTED["coming_year_lp"][government], ["--free-government"] * (government == "eq13_dropped")
    result = counterplan("frame", "coming-year", FRAME, *CASES[case], *free, "--solver", solver)
    expected = family[case]
    assert result["status"] == expected["status"]
    if case == "as_printed":
        needed = {remedy["bound"]: remedy["needed"] for remedy in result["remedies"]}
        assert needed["capacity:mining"] == approx(family["least_mining_output_meeting_all_other_bounds"], abs=1e-4)
        assert "capacity:mining" in result["conflict"]
    if result["status"] == "optimal":
        assert [result[key] for key in ("objective", *"uvw")] == approx([expected[key] for key in "fuvw"], abs=1e-4)
        invested = {sector: amount for sector, amount in by_sector(result, "investment").items() if amount > 1e-6}
        assert invested == approx(expected["investment"], abs=1e-3)
