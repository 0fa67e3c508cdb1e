"""Published stochastic models. Their optima are those of the LP relaxations."""

import subprocess

import pytest
from conftest import BINARY, DATA, counterplan

# The scenarios, and the optimum.
MODELS = {
    "pltexpA2_16": (16, -9.66330837303),
    "pltexpA4_6": (216, -19.5994173819),
    "wat_10_C_32": (32, -2611.91938429),
    "farmer": (3, -108527.499404),
    "sslp_5_25_50": (50, -160.063359705),
    "dcap233_200": (200, 877.6522959),
}


@pytest.mark.parametrize("words", [[], ["--method", "potential", "--agents", "2"]])
@pytest.mark.parametrize("name", MODELS)
def test_a_model_gives_its_optimum(tmp_path, name, words):
    path, (scenarios, optimum) = DATA / "smps" / f"{name}.{'cor' if words else 'smps'}", MODELS[name]
    result = counterplan("solve", path, "--relax", "--out", tmp_path, *words)
    assert (result["sectors"], result["objective"]) == (scenarios, pytest.approx(optimum, rel=2e-6))
    subprocess.run([BINARY, "check", path, tmp_path], check=True)
