import csv
import subprocess
from pathlib import Path

import pytest
from conftest import BINARY, DATA, counterplan
from judge import answers, solve_and_judge

NUMBERS = answers("tests/numbers/manifest.tsv")


@pytest.mark.parametrize("method", ["auto", "proposals", "potential"])
@pytest.mark.parametrize("file", NUMBERS)
def test_wild_numbers(file, method):
    solve_and_judge(Path("tests/numbers", file), NUMBERS[file], "--method", method)


def test_a_real_model_has_a_price_for_every_row_and_check_proves_it(tmp_path):
    model = DATA / "real-models/pypsa_scigrid_de.lp.gz"
    result = counterplan("solve", model, "--out", tmp_path)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(9199288.04354, rel=1e-6))
    tables = [csv.DictReader((tmp_path / name).read_text().splitlines()) for name in ("prices.csv", "own_prices.csv")]
    assert len({line["constraint"] for table in tables for line in table}) == 142_968
    checked = subprocess.run([BINARY, "check", model, tmp_path], capture_output=True, text=True, check=True)
    assert "the prices of 142" in checked.stdout


@pytest.mark.parametrize(
    ("file", "options", "optimum"),
    [
        ("unstructured/rlf_pre_dual.mps.gz", [], -13),
        ("real-models/osemosys_simplicity.mps.gz", ["--sectors", "1"], 4483.9693223),
    ],
)
def test_potential_recovers_by_itself(file, options, optimum):
    result = counterplan("solve", DATA / file, "--relax", "--method", "potential", "--max-rounds", "150", *options)
    assert (result["status"], result["method"]) == ("optimal", "potential")
    assert result["objective"] == pytest.approx(optimum, rel=1e-6)
