"""Times the MIP solvers that Counterplan races. Run as a script, in an environment of its own, it is GCG."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import measure

# They do not go with the PySCIPOpt of requirements-dev.txt.
GCG_PACKAGES = ["pygcgopt==0.4.0", "pyscipopt==5.2.1"]
GAP = 1e-6


class Timed(NamedTuple):
    seconds: float
    """With reading. Without an optimum, the time limit."""
    optimum: float | None


def by_highs(model: Path, limit: float) -> Timed:
    measure.free_the_peer()
    import highspy

    start, highs = time.perf_counter(), highspy.Highs()
    for option in [("output_flag", False), ("mip_rel_gap", GAP), ("time_limit", limit)]:
        highs.setOptionValue(*option)
    highs.readModel(str(model))
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return Timed(limit, None)
    return Timed(time.perf_counter() - start, highs.getObjectiveValue())


def install_gcg(folder: Path) -> Path | None:
    """Gives a Python that has it, unless its wheel does not run here."""
    python = folder / "bin/python"
    steps = [
        [sys.executable, "-m", "venv", str(folder)],
        [str(python), "-m", "pip", "install", "--only-binary", ":all:", *GCG_PACKAGES],
        [str(python), "-c", "import pygcgopt; pygcgopt.Model()"],
    ]
    return python if all(subprocess.run(step, capture_output=True).returncode == 0 for step in steps) else None


def by_gcg(python: Path, model: Path, limit: float) -> Timed | None:
    """With the same .dec file. None if it fails."""
    command = [str(python), __file__, str(model), str(limit)]
    try:
        ended = subprocess.run(command, capture_output=True, text=True, timeout=2 * limit)
    except subprocess.TimeoutExpired:
        return Timed(limit, None)
    return None if ended.returncode else Timed(*json.loads(ended.stdout.splitlines()[-1]))


def _as_gcg(model: Path, limit: float) -> Timed:
    import pygcgopt

    start, gcg = time.perf_counter(), pygcgopt.Model()
    gcg.hideOutput()
    gcg.readProblem(str(model))
    gcg.readProblem(str(model.with_name(model.name.partition(".")[0] + ".dec")))
    gcg.setParam("limits/time", limit)
    gcg.setParam("limits/gap", GAP)
    gcg.optimize()
    if gcg.getStatus() not in ("optimal", "gaplimit"):
        return Timed(limit, None)
    return Timed(time.perf_counter() - start, gcg.getPrimalbound())


if __name__ == "__main__":
    print("\n" + json.dumps(_as_gcg(Path(sys.argv[1]), float(sys.argv[2]))), flush=True)
