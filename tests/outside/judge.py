"""Judges a run of `counterplan solve` by arithmetic of its own, on the model as HiGHS reads it."""

import csv
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np
from conftest import BINARY
from scipy.sparse import csc_array

EXIT_CODES = {"optimal": 0, "refused": 1, "infeasible": 3, "unbounded": 4}
# Only a hang takes this long.
PATIENCE = 600
# The tolerances are relative. A run stops at a gap of 1e-6, and the expected optima are rounded.
OPTIMUM = 5e-6
# An optimum far below 1 must have its first digits right too.
SMALL_OPTIMUM = 1e-3
# Of a row's terms, or of a level.
BREACH = 1e-6
# The rounding of every price adds up in the bound that they prove.
DUAL_BOUND = 1e-4
# HiGHS reads another model from these. They are held to their expected answer and to `check`.
MISREAD = {"lhs_const.lp", "sense_inline_long.mps", "small_entry.lp", "tiny_entry_a.lp"}


class Wrong(AssertionError):
    pass


@dataclass(frozen=True)
class Answer:
    status: str
    objective: float | None = None
    rows: int = 0


def answers(manifest):
    """The expected answer for each file of a manifest."""
    lines = csv.DictReader(Path(manifest).read_text().splitlines(), delimiter="\t")
    return {
        line["file"]: Answer(
            line["status"], float(line["objective"]) if line["objective"] else None, int(line.get("rows", 0))
        )
        for line in lines
    }


def by_highs(model):
    """The expected answer for a model that has an optimum."""
    highs = load(model)
    highs.setOptionValue("solver", "ipm")
    highs.setOptionValue("run_crossover", "off")
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Answer("optimal", highs.getObjectiveValue())


def solve_and_judge(model, expected, *options):
    """Gives the run's result, or None for a file that is rightly refused."""
    assert model.exists(), f"{model} is missing: see tests/outside/README.md"
    with tempfile.TemporaryDirectory() as out:
        return judge(model, expected, command("solve", model, "--relax", "--json", "--out", out, *options), Path(out))


def judge(model, expected, ended, out):
    """Raises `Wrong` unless the process that `ended` and its files in `out` give the expected answer."""
    require(ended.returncode == EXIT_CODES[expected.status], f"exit code {ended.returncode}: {ended.stderr[-1000:]}")
    if expected.status == "refused":
        require(model.name in ended.stderr, f"the refusal does not name the file: {ended.stderr}")
        return None
    result = json.loads(ended.stdout)
    require(result["status"] == expected.status, f"the status is {result['status']}")
    if expected.status == "optimal":
        for figure in ("objective", "bound"):
            require_near(f"the {figure}", result[figure], expected.objective, OPTIMUM)
        miss = abs(result["objective"] - expected.objective)
        require(miss <= SMALL_OPTIMUM * (abs(expected.objective) or 1), f"the objective is off by {miss}")
        if model.name not in MISREAD:
            judge_files(load(model).getLp(), out, result["objective"])
    checked = command("check", model, out)
    require(checked.returncode == 0, f"check refuses the result: {checked.stdout}{checked.stderr}")
    return result


def judge_files(lp, out, objective):
    """The plan is feasible and worth `objective`, and the prices prove that none is better."""
    stored, costs = lp.a_matrix_, np.array(lp.col_cost_)
    matrix = csc_array((stored.value_, stored.index_, stored.start_), shape=(lp.num_row_, lp.num_col_))
    levels = figures(lp.col_names_, "activity", "level", out / "plan.csv")
    prices = figures(lp.row_names_, "constraint", "price", out / "prices.csv", out / "own_prices.csv")

    # Rows and columns are treated alike: each has a value between two limits, and a price.
    values = np.append(matrix @ levels, levels)
    lower, upper = np.append(lp.row_lower_, lp.col_lower_), np.append(lp.row_upper_, lp.col_upper_)
    sizes = np.append(abs(matrix) @ abs(levels), abs(levels)).clip(min=1)
    breach = (abs(values - values.clip(lower, upper)) / sizes).max()
    require(breach <= BREACH, f"the plan breaks a limit by {breach:.1e}")
    require_near("the plan's worth", lp.offset_ + costs @ levels, objective, OPTIMUM)

    # Weak duality. A reduced cost that is zero but for rounding would make the bound infinite, so the bound is for
    # a wide box around the plan. By convexity, the best plan in the box is the best of all.
    duals = np.append(prices, costs - matrix.T @ prices)
    rises = duals > 0 if lp.sense_ == highspy.ObjSense.kMaximize else duals < 0
    limits = np.where(rises, upper, lower)
    radii = 1 + abs(values)
    in_box = limits.clip(values - radii, values + radii)
    is_limited_row = np.isfinite(limits) & (np.arange(len(limits)) < lp.num_row_)
    bound = lp.offset_ + duals @ np.where(is_limited_row, limits, in_box)
    require_near("the bound from the prices", bound, objective, DUAL_BOUND)


def figures(names, key, column, *tables):
    """The figure for each name, from result tables."""
    found = {}
    for table in tables:
        with table.open(encoding="utf-8-sig", newline="") as lines:
            # A leading apostrophe guards a name from spreadsheets.
            found |= {line[key].removeprefix("'"): float(line[column]) for line in csv.DictReader(lines)}
    missing = [name for name in names if name not in found]
    require(not missing, f"no {column} for {missing[:5]}")
    return np.array([found[name] for name in names])


def load(model):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solve_relaxation", True)
    assert highs.readModel(str(model)) != highspy.HighsStatus.kError, f"HiGHS cannot read {model}"
    return highs


def command(*words):
    return subprocess.run([BINARY, *map(str, words)], capture_output=True, text=True, timeout=PATIENCE)


def require(holds, otherwise):
    if not holds:
        raise Wrong(otherwise)


def require_near(what, found, expected, tolerance):
    is_near = found is not None and abs(found - expected) <= tolerance * max(abs(expected), 1)
    require(is_near, f"{what} is {found}, and not {expected}")
