"""Published input-output tables. README.md says where the expected figures come from."""

import csv
import json
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pymrio
import pytest
from conftest import BINARY, DATA, counterplan
from pytest import approx

TABLES = DATA / "io-tables"
PUBLISHED = TABLES / "as-published"
CHILE = [PUBLISHED / "chile_2013.xlsx", "--sheet", "1"]
CROATIA = [PUBLISHED / "croatia_2010.xlsx", "--sheet", "Table data english"]
SUMMARY = [TABLES / "bea_use_summary_2017.csv", "--make", TABLES / "bea_make_summary_2017.csv"]
DETAIL = [TABLES / "bea_use_detail_2012.csv", "--make", TABLES / "bea_make_detail_2012.csv"]


def unbalanced(result, side):
    return {miss["sector"]: miss["excess"] for miss in result["unbalanced"] if miss["side"] == side}


def rows(path, **options):
    with open(path, newline="") as file:
        return list(csv.DictReader(file, **options))


@pytest.mark.parametrize("case", rows(PUBLISHED / "manifest.tsv", delimiter="\t"), ids=lambda case: case["file"])
def test_a_table_as_it_was_downloaded(case, tmp_path):
    name = case["file"]
    choice = {"croatia_2010.xlsx": ["--table", "1800"], "wiod_usa_niot.xlsx": ["--year", "2014"]}.get(name, [])
    sheet = ["--sheet", case["sheet"]] if case["sheet"] else []
    command = [BINARY, "leontief", PUBLISHED / name, *sheet, *choice, "--out", tmp_path]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    result = json.loads((tmp_path / "result.json").read_text())
    expected = [float(figure) for figure in case["first_output_multipliers"].split()]
    assert result["output_multipliers"][:3] == approx(expected, abs=1e-6)
    # Spain's has a last sector of nothing but zeros, which the manifest does not count.
    assert len(set(result["sectors"])) == int(case["sectors"]) + (name == "spain_A.xlsx")
    # The mock's invented rows truly add up to other outputs than its columns.
    assert said.count("WARN") == (name == "wiod_mock.xlsx"), said


def published_tables() -> list[tuple[list[object], list[object]]]:
    """Each table's command, and the options that its detection needs."""
    choices = {"croatia_2010.xlsx": ["--table", "1800"], "wiod_usa_niot.xlsx": ["--year", "2014"]}
    cases: list[tuple[list[object], list[object]]] = [
        (["leontief", TABLES / "germany_1995.csv"], []),
        (["leontief", TABLES / "oecd_belgium_2020.csv"], []),
        (["leontief", TABLES / "scotland_2019.xlsx", "--household-income", 156241], ["--sheet", "IxI"]),
        (["leontief", TABLES / "bea_use_summary_1997_2015.xlsx"], ["--sheet", "2015"]),
        (["leontief", *SUMMARY], []),
        (["leontief", *DETAIL], []),
        (["growth", "--inputs", SUMMARY[0], "--outputs", SUMMARY[2]], []),
        (
            ["leontief", CROATIA[0], "--make", CROATIA[0]],
            [*CROATIA[1:], "--table", 1610, "--make-sheet", CROATIA[2], "--make-table", 1500],
        ),
    ]
    for case in rows(PUBLISHED / "manifest.tsv", delimiter="\t"):
        sheet = ["--sheet", case["sheet"]] if case["sheet"] else []
        cases.append((["leontief", PUBLISHED / case["file"]], [*sheet, *choices.get(case["file"], [])]))
    return cases


@pytest.mark.parametrize(("command", "options"), published_tables())
def test_a_printed_layout_gives_the_same_result(command: list[object], options: list[object], tmp_path: Path) -> None:
    layout = tmp_path / "layout.toml"
    layout.write_bytes(subprocess.check_output([BINARY, *map(str, command + options), "--print-layout"]))
    assert counterplan(*command, "--layout", layout) == counterplan(*command, *options)


def test_a_published_table_is_refused_with_one_flow_mistyped_or_withheld(tmp_path):
    text = (TABLES / "oecd_belgium_2020.csv").read_text()
    for wrong, cause in [("77090", "--allow-unbalanced"), ("770.9", "--allow-unbalanced"), (":", "withheld")]:
        (tmp_path / "table.csv").write_text(text.replace(",7709,", f",{wrong},"))
        ended = subprocess.run([BINARY, "leontief", tmp_path / "table.csv"], capture_output=True, text=True)
        assert ended.returncode == 1 and cause in ended.stderr and "line 2:" in ended.stderr, ended.stderr


def test_a_use_table_alone_is_not_imported(tmp_path):
    ended = subprocess.run([BINARY, "import", SUMMARY[0], "--out", tmp_path], capture_output=True, text=True)
    assert ended.returncode == 1 and "unbalanced" in ended.stderr


def test_eurostats_supply_and_use_tables_from_one_sheet():
    result = counterplan(
        "leontief", *CROATIA, "--table", 1610, "--make", CROATIA[0], "--make-sheet", CROATIA[2], "--make-table", 1500
    )
    symmetric = counterplan("leontief", *CROATIA, "--table", 1700)
    assert not result["unbalanced"] and result["totals"] == approx(symmetric["totals"], rel=1e-6)
    # Industries are not products, but nearly.
    assert np.median(np.abs(np.divide(result["output_multipliers"], symmetric["output_multipliers"]) - 1)) < 0.05


def test_footprints_linkages_and_prices_equal_pymrios(tmp_path):
    system = pymrio.load_test()
    emissions = system.emissions
    # Its own outputs are the sums of the rows. Value added then closes the columns.
    system.calc_all(include_ghosh=True)
    output = system.x.to_numpy().ravel()
    below = [("", "Value added"), ("", "Output"), *(("", name) for name, _ in emissions.F.index)]
    margins = np.vstack([output - system.Z.sum().to_numpy(), output, emissions.F])
    own = np.vstack([np.zeros((2, system.Y.shape[1])), emissions.F_Y])
    table = pd.concat([system.Z, system.Y], axis=1)
    table = pd.concat([table, pd.DataFrame(np.hstack([margins, own]), pd.MultiIndex.from_tuples(below), table.columns)])
    table.to_csv(tmp_path / "table.csv")
    result = counterplan("leontief", tmp_path / "table.csv", "--cost", "emission_type1=1e-3")
    assert result["regions"] == list(system.get_regions()) and len(result["satellites"]) == len(emissions.F)
    for at, row in enumerate(result["satellites"]):
        assert row["multipliers"] == approx(emissions.M.iloc[at].to_numpy(), rel=1e-9)
        accounts = {"production": "pba", "consumption": "cba", "imported": "imp", "exported": "exp"}
        for ours, theirs in accounts.items():
            assert row["by_region"][ours] == approx(getattr(emissions, f"D_{theirs}_reg").iloc[at].to_numpy(), rel=1e-9)
    assert result["linkages"]["backward"] == approx(system.L.sum().to_numpy(), rel=1e-9)
    assert result["linkages"]["forward"] == approx(system.G.sum(axis=1).to_numpy(), rel=1e-9)
    assert result["prices"]["changes"] == approx(1e-3 * emissions.M.iloc[0].to_numpy(), rel=1e-9)


def us_year():
    """By industry: output, exports and imports. A commodity's trade goes to those who make it."""
    uses, make = (
        pd.read_csv(path, index_col=0).apply(pd.to_numeric, errors="coerce").fillna(0) for path in SUMMARY[::2]
    )
    shares = make.iloc[:71, :73] / make.iloc[:71, :73].sum()
    trade = uses.iloc[:73]
    return uses.loc["Total Industry Output"].iloc[:71], shares @ trade["F040"], (-shares @ trade["F050"]).clip(lower=0)


def chiles_year():
    """Its imports are one row, so they come as one product after the others."""
    cells = list(openpyxl.load_workbook(CHILE[0], data_only=True)["1"].iter_rows(values_only=True))
    exports = next(row.index("Exportaciones") for row in cells if "Exportaciones" in row)
    imports = next(row for row in cells if str(row[1]).startswith("Importaciones"))
    all_imports = max(cell for cell in imports if isinstance(cell, int | float))
    return [*cells[37][2:14], 0], [*(row[exports] for row in cells[11:23]), 0], [*[0] * 12, all_imports]


@pytest.mark.parametrize(("tables", "year"), [(SUMMARY, us_year), (CHILE, chiles_year)])
def test_an_imported_economy_begins_as_its_table_and_invests_to_its_end(tables, year, tmp_path):
    counterplan("import", *tables, "--out", tmp_path)
    assert counterplan("solve", tmp_path / "economy.toml", "--out", tmp_path / "plan")["status"] == "optimal"
    plan = pd.read_csv(tmp_path / "plan/economy_plan.csv")
    first, last = plan[plan.period == 1], plan[plan.period == 5]
    for column, published in zip(["production", "exports", "imports"], year(), strict=True):
        assert first[column].to_numpy() == approx(np.array(published, dtype=float), rel=0.01, abs=0.5), column
    assert last.investment.sum() > first.investment.sum() > 0.05 * first.production.sum()
    assert (pd.read_csv(tmp_path / "plan/prices.csv").price > -1e-9).all()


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
