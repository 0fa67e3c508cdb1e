"""The files that `merge` and `split` write give our optimum in the real HiGHS, CBC and GLPK."""

import random
import re
import subprocess
from pathlib import Path

import highspy
import pulp
import pytest
from conftest import BINARY, counterplan

INF = float("inf")
# Each of these is syntax to some reader, or the name of a set, a row or a column that we add.
SYNTAX = (
    "rhs rhs_ range bound objective constant model m NAME objsense QSECTION RHS BOUNDS ENDATA MARKER FREE "
    "'MARKER'x $cost - + *star 1 1e5 x1 UP S1 a,b a\\b сталь abcdefgh abcdefghijkl"
)
AWKWARD = [*SYNTAX.split(), "long" * 50 + "a", "long" * 50 + "b", "ж" * 150]
BOUNDS = [(0, INF), (0, 1), (0, 7), (-4, 5), (-INF, 6), (-INF, -2), (-INF, INF), (2, 2), (-3, -1), (1, INF), (-5, INF)]


def write_model(seed, path):
    """Two blocks and their linking rows. It is feasible and bounded, and its last two columns are in no row."""
    draw = random.Random(seed)
    bounds = [*draw.sample(BOUNDS, len(BOUNDS)), (0, INF), (-2, 3), (0, INF)]
    columns, blocks = draw.sample(AWKWARD, len(bounds)), [range(6), range(6, 12)]
    point = [min(max(draw.randint(-3, 3), lower), upper) for lower, upper in bounds]
    costs = [*(round(draw.uniform(-5, 5), 2) for _ in range(len(bounds) - 1)), 0]
    # Each row is (type, entries, right-hand side, range).
    rows = [("G", {at: 1}, -20.5, 41) for at in range(12)]
    for at, kind in enumerate("LGELGLGL"):
        chosen = draw.sample(blocks[at % 2] if at < 6 else range(12), 4)
        entries = {column: draw.choice([-2.5, -1, 0.5, 3]) for column in chosen}
        level = sum(value * point[column] for column, value in entries.items())
        rows.append((kind, entries, level + {"L": 1.25, "G": -1.25, "E": 0}[kind], draw.choice([None, 4])))
    names = draw.sample(AWKWARD, len(rows))

    lines = ["NAME given", "OBJSENSE", " MAX" if seed % 2 else " MIN", "ROWS", " N cost"]
    lines += [f" {row[0]} {name}" for name, row in zip(names, rows, strict=True)]
    lines.append("COLUMNS")
    for column, name in enumerate(columns):
        own = [f"    {name} cost {costs[column]:.12f}"]
        own += [f"    {name} {names[at]} {row[1][column]:.12f}" for at, row in enumerate(rows) if column in row[1]]
        is_integer = seed % 3 and draw.random() < 0.4
        lines += [" M 'MARKER' 'INTORG'", *own, " M 'MARKER' 'INTEND'"] if is_integer else own
    lines += ["RHS", f" given cost {draw.choice([0, -12.5, 30])}"]
    lines += [f" given {name} {row[2]}" for name, row in zip(names, rows, strict=True)]
    lines += ["RANGES", *(f" given {name} {row[3]}" for name, row in zip(names, rows, strict=True) if row[3])]
    lines.append("BOUNDS")
    for name, (lower, upper) in zip(columns, bounds, strict=True):
        lines += [f" LO given {name} {lower}", f" UP given {name} {upper}"]
    path.write_text("\n".join([*lines, "ENDATA\n"]))


def maximises(path):
    return "\nOBJSENSE\n    MAX\n" in path.read_text()


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def by_cbc(path):
    """CBC ignores OBJSENSE. Its preprocessing calls some feasible models infeasible."""
    words = [pulp.PULP_CBC_CMD.pulp_cbc_path, path, *["max"] * maximises(path), "preprocess", "off", "solve"]
    log = subprocess.check_output(words, text=True, errors="replace")
    found = re.search(r"^(?:Optimal objective|Objective value:)\s+(\S+)", log, re.MULTILINE)
    assert found and "read with 0 errors" in log, log
    return float(found[1])


def by_glpk(path):
    """GLPK refuses OBJSENSE, and takes the sense from its command line."""
    copy, solution = path.with_suffix(".glpk"), path.with_suffix(".solution")
    copy.write_text(path.read_text().replace("\nOBJSENSE\n    MAX\n", "\n"))
    words = ["glpsol", "--freemps", copy, *["--max"] * maximises(path), "--write", solution]
    log = subprocess.check_output(words, text=True, errors="replace")
    assert "OPTIMAL" in log, log
    return float(re.search(r"^s .* (\S+)$", solution.read_text(errors="replace"), re.MULTILINE)[1])


def assert_all_agree(path, optimum):
    found = {solver.__name__: solver(path) for solver in (by_highs, by_cbc, by_glpk)}
    assert found == dict.fromkeys(found, pytest.approx(optimum, rel=1e-5, abs=1e-5)), path


def optimum_of(path):
    return counterplan("solve", path)["objective"]


@pytest.mark.parametrize("seed", range(60))
def test_merge_and_split(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    write_model(seed, Path("given.mps"))
    optimum = optimum_of("given.mps")
    for words in ["merge given.mps --out m.mps", "split given.mps --sectors 2 --out parts"]:
        subprocess.run([BINARY, *words.split()], check=True)
    subprocess.run([BINARY, "merge", "parts/centre.toml", "--out", "again.mps"], check=True)
    for merged in ("m.mps", "again.mps"):
        assert optimum_of(merged) == pytest.approx(optimum, rel=1e-5, abs=1e-5)
        assert_all_agree(Path(merged), optimum)
    sectors = list(Path("parts/sectors").glob("*.mps"))
    assert len(sectors) == 2
    for sector in sectors:
        assert_all_agree(sector, optimum_of(sector))
