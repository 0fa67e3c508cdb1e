"""Files written by the real GLPK, OR-Tools, SCIP and linopy solve to the value that those tools get."""

import subprocess
import sys
from pathlib import Path

import pytest
from conftest import counterplan


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tool", ["glpk", "ortools", "scip", "linopy"])
def test_each_file_of_a_tool(tmp_path, tool, seed):
    words = [sys.executable, Path(__file__).with_name("writers.py"), tool, str(seed)]
    optimum = float(subprocess.check_output(words, cwd=tmp_path, text=True).split()[-1])
    found = {file.name: counterplan("solve", file)["objective"] for file in tmp_path.glob("*.*p*")}
    # OR-Tools writes six digits.
    assert len(found) >= 2 and found == dict.fromkeys(found, pytest.approx(optimum, rel=1e-4, abs=1e-4))
