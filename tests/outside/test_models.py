import csv
import json
import os
from pathlib import Path

import families
import pytest
from conftest import DATA, counterplan
from judge import answers, by_highs, solve_and_judge

CASES = answers("tests/cases/manifest.tsv")
MODELS = answers("tests/outside/models.tsv")
# Together they take as long as all other checks. `make test-outside ALL_MODELS=1` has them too.
SLOWEST = ["pds-40.mps.gz", "lpl1.mps.gz"]


def fewer_rows_than(limit):
    return [file for file, answer in MODELS.items() if answer.rows < limit]


def judged(file, *options):
    return solve_and_judge(DATA / "models" / file, MODELS[file], *options)


@pytest.mark.parametrize("method", ["auto", "proposals", "potential"])
@pytest.mark.parametrize("file", CASES)
def test_the_tiny_cases(file, method):
    solve_and_judge(Path("tests/cases", file), CASES[file], "--method", method)


@pytest.mark.parametrize("file", [file for file in MODELS if file not in SLOWEST or os.environ.get("ALL_MODELS")])
def test_auto_is_right(file):
    result = judged(file)
    assert result["method"] != "potential" or result["rounds"] <= 150


@pytest.mark.parametrize("file", [*fewer_rows_than(4000), "ken-11.mps.gz"])
def test_proposals_are_right(file):
    judged(file, "--method", "proposals")


# `auto` takes the larger ones to this method anyway.
@pytest.mark.parametrize("file", [file for file in fewer_rows_than(9000) if MODELS[file].status == "optimal"])
def test_potential_is_right_without_handing_over(file):
    result = judged(file, "--method", "potential")
    assert result["method"] == "potential" and result["rounds"] <= 150


@pytest.mark.parametrize("options", [["--method", "proposals"], ["--method", "potential", "--polish"]])
def test_a_model_of_the_size_of_kornais(make_model, options):
    model = make_model(families.hungary)
    solve_and_judge(model, by_highs(model), *options)


def test_fictitious_play_reaches_one_per_cent_on_freight_and_the_prices_level(make_model, tmp_path):
    model = make_model(families.freight, 10, 100)
    result = counterplan("solve", model, "--method", "fictitious-play", "--gap", "0.01", "--out", tmp_path / "out")
    assert result["status"] == "optimal" and result["rounds"] <= 10_000
    spreads = [json.loads(line)["price_spread"] for line in (tmp_path / "out/rounds.jsonl").read_text().splitlines()]
    assert spreads[-1] < min(0.02, spreads[9] / 5)


@pytest.mark.parametrize(("ours", "frischs"), [("inputs", "interflow"), ("construction", "investment")])
def test_the_india_example_has_frischs_coefficients(ours, frischs):
    def rows(path):
        return list(csv.DictReader(line for line in path.read_text().splitlines() if not line.startswith("#")))

    source = {row["sector"]: row for row in rows(Path(f"examples/india-frame/{frischs}.csv"))}
    source |= {"manpower": source["households"], "foreign_exchange": source["rest_of_world"]}
    for row in rows(Path(f"examples/india-1950/{ours}.csv")):
        item = row.pop("item")
        for activity, cell in row.items() if item != "farmland" else ():
            assert float(cell or 0) == float(source[item][activity.split("_", 1)[1]])
