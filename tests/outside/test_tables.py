"""Published input-output tables. README.md says where the expected figures come from."""

import subprocess

import numpy as np
import openpyxl
import pytest
from conftest import BINARY, DATA, counterplan
from pytest import approx

TABLES = DATA / "io-tables"
SUMMARY = [TABLES / "bea_use_summary_2017.csv", "--make", TABLES / "bea_make_summary_2017.csv"]
DETAIL = [TABLES / "bea_use_detail_2012.csv", "--make", TABLES / "bea_make_detail_2012.csv"]


def unbalanced(result, side):
    return {miss["sector"]: miss["excess"] for miss in result["unbalanced"] if miss["side"] == side}


def test_germany():
    result = counterplan("leontief", TABLES / "germany_1995.csv")
    assert result["output_multipliers"] == approx([1.7048, 1.8413, 1.8136, 1.6035, 1.5951, 1.3782], abs=5e-5)
    assert result["employment_multipliers"] == approx([0.0326, 0.0162, 0.0207, 0.0237, 0.0112, 0.0242], abs=5e-5)
    assert result["value_added_multipliers"] == approx([0.8450, 0.7647, 0.8615, 0.9019, 0.9393, 0.9199], abs=5e-5)
    assert result["unbalanced"] == [{"sector": "manufacturing_group", "side": "total column", "excess": -46}]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_belgium_as_a_belgian_spreadsheet_saves_it(encoding, tmp_path):
    plain = counterplan("leontief", TABLES / "oecd_belgium_2020.csv")
    assert plain["sectors"][:3] == ["D01", "D02", "D03"] and len(plain["sectors"]) == 50
    assert plain["output_multipliers"][:4] == approx([2.59282622, 2.58153917, 2.45672070, 1], abs=1e-8)
    assert plain["totals"]["output"] == approx(1054181.5) and not unbalanced(plain, "row")
    assert len(unbalanced(plain, "column")) == 8 and unbalanced(plain, "column")["D69T75"] == approx(-595, abs=1)
    text = (TABLES / "oecd_belgium_2020.csv").read_text().replace(",", ";").replace(".", ",")
    (tmp_path / "saved.csv").write_text("Tableau entrées-sorties\r\n\r\n" + text, encoding=encoding)
    assert counterplan("leontief", tmp_path / "saved.csv")["inverse"] == plain["inverse"]


def test_scotland_gives_its_published_inverses_and_multipliers():
    path = TABLES / "scotland_2019.xlsx"
    result = counterplan("leontief", path, "--sheet", "IxI", "--household-income", 156241)
    workbook = openpyxl.load_workbook(path, read_only=True, data_only=True)

    def published(sheet, rows, columns):
        cells = workbook[sheet].iter_rows(min_row=8, max_row=7 + rows, min_col=4, max_col=3 + columns, values_only=True)
        return np.array([[cell if isinstance(cell, int | float) else np.nan for cell in row] for row in cells])

    assert result["sectors"][0] == "Agriculture" and not result["unbalanced"]
    assert np.abs(result["inverse"] - published("Leontief type I", 98, 98) / 1000).max() < 2e-7
    assert np.abs(result["type_ii"]["inverse"] - published("Leontief type II", 99, 99) / 1000).max() < 2e-7
    assert np.abs(result["output_multipliers"] - published("Type I multipliers", 98, 1)[:, 0]).max() < 3e-7
    effects = [result[f"{kind}_multipliers"][0] for kind in ("income", "value_added")]
    assert effects == approx([0.2400812369, 0.6045702113], abs=3e-7)


def test_a_workbook_of_many_sheets_asks_for_one():
    path = TABLES / "bea_use_summary_1997_2015.xlsx"
    ended = subprocess.run([BINARY, "leontief", path], capture_output=True, text=True)
    assert ended.returncode == 1 and "--sheet" in ended.stderr and "2015" in ended.stderr
    result = counterplan("leontief", path, "--sheet", "2015")
    assert (result["sectors"][0], result["outputs"][0], len(result["sectors"])) == ("Farms", 392452, 71)
    assert result["totals"]["value_added"] == approx(18036654, abs=10) and not unbalanced(result, "column")


@pytest.mark.parametrize(
    ("tables", "sectors", "multiplier", "output", "value_added"),
    [(SUMMARY, 71, 2.38089413, 34392090, 19477338), (DETAIL, 405, 1.95038103, 29222826, 16253971)],
)
def test_us_make_and_use_tables(tables, sectors, multiplier, output, value_added):
    result = counterplan("leontief", *tables)
    assert len(result["sectors"]) == sectors and not result["unbalanced"]
    assert result["output_multipliers"][0] == approx(multiplier, abs=1e-8)
    assert result["totals"] == approx({"output": output, "value_added": value_added}, abs=30)


@pytest.mark.parametrize("tables", [SUMMARY, DETAIL, [TABLES / "germany_1995.csv"]])
def test_an_imported_economy_is_planned(tables, tmp_path):
    counterplan("import", *tables, "--periods", 5, "--out", tmp_path)
    assert counterplan("solve", tmp_path / "economy.toml", "--out", tmp_path / "plan")["status"] == "optimal"
    subprocess.run([BINARY, "check", tmp_path / "economy.toml", tmp_path / "plan"], check=True)


def test_the_us_economy_grows_by_its_von_neumann_factor():
    result = counterplan("growth", "--inputs", SUMMARY[0], "--outputs", SUMMARY[2])
    assert result["expansion"] == approx(2.099411, abs=1e-5)


@pytest.mark.parametrize(
    ("prefix", "interest", "prices"),
    [("", 2 ** (1 / 3), [0.41259895, 0.32748, 0.25992105, 0]), ("reducible-", 1, [0.5, 0.5, 0, 0, 0, 0])],
)
def test_gales_economies(prefix, interest, prices):
    inputs, outputs = (f"examples/growth/{prefix}{side}.csv" for side in ("inputs", "outputs"))
    result = counterplan("growth", "--inputs", inputs, "--outputs", outputs)
    assert [result["expansion"], result["interest"]] == approx([2 ** (1 / 3), interest], abs=1e-8)
    assert result["intensities"][-3:] == approx([0.32748, 0.25992105, 0.41259895], abs=1e-8)
    assert result["prices"] == approx(prices, abs=1e-8)
