"""Published models with their integers kept whole."""

import highspy
import numpy as np
import pytest
from conftest import DATA, counterplan
from judge import OPTIMUM, answers, command, figures, judge_files, load, require_near

ANSWERS = answers(DATA / "integer/manifest.tsv")
# The exit code of `check` for a result whose bound rests on the search.
UNCHECKED = 6
# SIPLIB's optima.
STOCHASTIC = {"farmer": -108390.0, "sslp_5_25_50": -121.6}


@pytest.mark.parametrize("words", [[], ["--agents", "2"]])
@pytest.mark.parametrize("name", ANSWERS)
def test_the_optimum_is_proved_and_priced_with_its_integers_fixed(tmp_path, name, words):
    path = DATA / "integer" / name
    result = counterplan("solve", path, "--out", tmp_path, "--time-limit", 300, *words)
    assert result["status"] == "optimal" and (not words or result["method"] == "proposals")
    for figure in ("objective", "bound"):
        require_near(figure, result[figure], ANSWERS[name].objective, OPTIMUM)
    lp = load(path).getLp()
    levels = figures(lp.col_names_, "activity", "level", tmp_path / "plan.csv")
    is_whole = np.array([kind == highspy.HighsVarType.kInteger for kind in lp.integrality_])
    assert is_whole.any() and (levels[is_whole] % 1 == 0).all()
    assert (np.clip(levels, lp.col_lower_, lp.col_upper_) == levels)[is_whole].all()
    lp.col_lower_, lp.col_upper_ = (np.where(is_whole, levels, limits) for limits in (lp.col_lower_, lp.col_upper_))
    judge_files(lp, tmp_path, result["objective"])
    assert command("check", path, tmp_path).returncode == UNCHECKED


@pytest.mark.parametrize("name", STOCHASTIC)
def test_a_stochastic_model_keeps_its_integers(tmp_path, name):
    path = DATA / "smps" / f"{name}.smps"
    result = counterplan("solve", path, "--out", tmp_path)
    require_near("the objective", result["objective"], STOCHASTIC[name], OPTIMUM)
    assert result["status"] == "optimal" and command("check", path, tmp_path).returncode == UNCHECKED
