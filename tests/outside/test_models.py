import csv
import json
import os
import re
from pathlib import Path

import pytest
from conftest import DATA, counterplan, trial

MODELS = list(csv.DictReader((DATA / "models/manifest.tsv").read_text().splitlines(), delimiter="\t"))
# Together they take as long as all other checks. `make test-outside ALL_MODELS=1` has them too.
SLOWEST = ["pds-40.mps.gz", "lpl1.mps.gz"]


def files(wanted):
    return [model["file"] for model in MODELS if wanted(model)]


@pytest.mark.parametrize("method", ["auto", "proposals", "potential"])
def test_the_tiny_cases(method):
    trial(DATA / "cases", options=["--method", method])


@pytest.mark.parametrize("file", files(lambda model: model["file"] not in SLOWEST or os.environ.get("ALL_MODELS")))
def test_auto_is_right(file):
    (line,) = trial(DATA / "models" / file)
    assert "potential" not in line or int(re.search(r"(\d+) rounds", line)[1]) <= 150


@pytest.mark.parametrize("file", [*files(lambda model: int(model["rows"]) < 4000), "ken-11.mps.gz"])
def test_proposals_are_right(file):
    trial(DATA / "models" / file, options=["--method", "proposals"])


# `auto` takes the larger ones to this method anyway.
@pytest.mark.parametrize("file", files(lambda model: model["status"] == "optimal" and int(model["rows"]) < 9000))
def test_potential_is_right_without_handing_over(file):
    (line,) = trial(DATA / "models" / file, options=["--method", "potential"])
    assert int(re.search(r": potential, (\d+) rounds", line)[1]) <= 150


@pytest.mark.parametrize("options", [["--method", "proposals"], ["--method", "potential", "--polish"]])
def test_a_model_of_the_size_of_kornais(make_model, options):
    trial(make_model("hungary"), options=options)


def test_fictitious_play_reaches_one_per_cent_on_freight_and_the_prices_level(make_model, tmp_path):
    model = make_model("freight", "--sectors", "10", "--nodes", "100")
    result = counterplan("solve", model, "--method", "fictitious-play", "--gap", "0.01", "--out", tmp_path / "out")
    assert result["status"] == "optimal" and result["rounds"] <= 10_000
    spreads = [json.loads(line)["price_spread"] for line in (tmp_path / "out/rounds.jsonl").read_text().splitlines()]
    assert spreads[-1] < min(0.02, spreads[9] / 5)


@pytest.mark.parametrize(("ours", "frischs"), [("inputs", "interflow"), ("construction", "investment")])
def test_the_india_example_has_frischs_coefficients(ours, frischs):
    def rows(path):
        return list(csv.DictReader(line for line in path.read_text().splitlines() if not line.startswith("#")))

    source = {row["sector"]: row for row in rows(DATA / f"india-1950/{frischs}.csv")}
    source |= {"manpower": source["households"], "foreign_exchange": source["rest_of_world"]}
    for row in rows(Path(f"examples/india-1950/{ours}.csv")):
        item = row.pop("item")
        for activity, cell in row.items() if item != "farmland" else ():
            assert float(cell or 0) == float(source[item][activity.split("_", 1)[1]])
