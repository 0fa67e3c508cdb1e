"""A model of the size of Kornai's, with its seven branches."""

import json
import re
import subprocess
import time
from pathlib import Path

import families
import psutil
import pytest
from conftest import BINARY, counterplan
from judge import by_highs, solve_and_judge


@pytest.fixture
def hungary(make_model):
    model = make_model(families.hungary)
    return model, ["--branches", model.with_suffix(".branches.csv")]


@pytest.mark.parametrize("method", ["proposals", "potential"])
def test_three_levels_two_and_the_undivided_model_agree(hungary, method, tmp_path):
    model, branches = hungary
    solve_and_judge(model, by_highs(model), *branches, "--method", method)
    two = counterplan("solve", model, "--method", method)
    three = counterplan("solve", model, *branches, "--method", method, "--out", tmp_path / "out")
    assert (three["method"], three["objective"]) == (method, pytest.approx(two["objective"], rel=1e-6))
    assert len((tmp_path / "out/prices.csv").read_text().splitlines()) - 1 <= 67


def test_a_killed_branch_rejoins(hungary, tmp_path):
    model, branches = hungary
    words = [BINARY, "solve", model, *branches, "--method", "proposals", "--out", tmp_path / "out", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as solve:
        log = tmp_path / "out/rounds.jsonl"
        while solve.poll() is None and not (log.exists() and log.read_text().count("\n") > 20):
            time.sleep(0.01)
        next(child for child in psutil.Process(solve.pid).children() if "branch-7" in child.cmdline()).kill()
        result, said = solve.communicate()
    assert "lost the agent of branch-7" in said
    assert json.loads(result)["objective"] == pytest.approx(counterplan("solve", model)["objective"], rel=1e-6)


@pytest.mark.parametrize(("sector", "change"), [(1, -0.02), (21, -0.02), (21, 0.02), (46, 0.02)])
def test_planning_again_takes_a_third_of_the_rounds(hungary, sector, change, tmp_path):
    model = Path(hungary[0])
    counterplan("solve", model, "--method", "proposals", "--out", tmp_path / "before")
    capacities = rf"(?mi)^(\s*rhs\s+sector{sector}_\d+\s+)(\S+)"
    text, found = re.subn(capacities, lambda m: f"{m[1]}{float(m[2]) + change * abs(float(m[2]))}", model.read_text())
    model.write_text(text)
    cold, warm = (
        counterplan("solve", model, *words) for words in (["--method", "proposals"], ["--from", tmp_path / "before"])
    )
    assert found > 40 and warm["objective"] == pytest.approx(cold["objective"], rel=1e-6)
    assert 3 * warm["rounds"] <= cold["rounds"]
