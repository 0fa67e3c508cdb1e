"""`solve` on files, and the command that the wheel installs."""

import csv
import gzip
import html
import json
import logging
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import COMMAND, INDIA, PLANTS, ROOT, command, near, run

import counterplan
from counterplan import InputError, Method, Solver, Status, StopReason, UsageError, solve
from counterplan._options import AgentOptions, FileOptions


def stored(name):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def test_the_package_is_the_installed_one():
    assert Path(counterplan.__file__).is_relative_to(sys.prefix)
    assert Path(counterplan.__file__).with_name("py.typed").exists()
    assert counterplan.__version__ in run(COMMAND, "--version").stdout
    assert all(getattr(counterplan, name).__doc__ for name in counterplan.__all__)


@pytest.mark.parametrize("options", [{}, {"method": "proposals", "agents": "each"}, {"method": "potential"}])
def test_the_tables_are_those_of_the_result_folder(options):
    result = solve(INDIA, out="plan", **options)
    assert (result.status, result.objective) == ("optimal", near(command("solve", INDIA)["objective"], 2e-6))
    assert result.record == json.loads(Path("plan/result.json").read_text())
    run(COMMAND, "check", INDIA, "plan")
    prices = [{"sector": "centre"} | line for line in stored("plan/prices.csv")] + stored("plan/own_prices.csv")
    for table, lines in [
        (result.plan, stored("plan/plan.csv")),
        (result.prices, prices),
        (result.quotas, stored("plan/quotas.csv")),
    ]:
        names, figures = table.columns[:2], table.columns[2:]
        assert lines and {tuple(row[:2]): list(row[2:]) for row in table.itertuples(index=False)} == {
            tuple(line[name] for name in names): near([float(line[name]) for name in figures], 1e-9) for line in lines
        }


def test_without_pandas_the_tables_are_arrays():
    script = f"""
import sys; sys.modules["pandas"] = None
import counterplan, numpy
plan = counterplan.solve({str(PLANTS)!r}).plan
assert isinstance(plan, numpy.ndarray)
print(plan["level"] @ [30, 50, 25, 60], *plan["activity"])"""
    value, *names = run(sys.executable, "-c", script).stdout.split()
    assert (float(value), names) == (near(2100), ["north_chairs", "north_tables", "south_chairs", "south_tables"])


@pytest.mark.parametrize(("name", "known"), [("solve", FileOptions), ("sector-agent", AgentOptions)])
def test_it_has_every_option_of_the_command(name, known):
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", run(COMMAND, name, "--help").stdout, re.MULTILINE))
    ours = {option.strip("_").replace("_", "-") for option in known.__annotations__} - {"callback", "progress"}
    assert ours == flags - {"help", "json", "quiet", "log-format", "centre", "supervised"}


@pytest.mark.parametrize(
    ("text", "status"),
    [("Min\n x\nSubject To\n x <= -1\nEnd\n", "infeasible"), ("Max\n x\nSubject To\n x >= 1\nEnd\n", "unbounded")],
)
def test_a_model_without_an_optimum_is_a_result(text, status):
    Path("-model.lp").write_text(text)
    result = solve("-model.lp")
    assert (result.status, result.objective, len(result.plan), len(result.prices)) == (status, None, 0, 0)


def test_errors_have_types_and_places():
    Path("bad.lp").write_text("Min\n x\nSubject To\n c: x >= 1 1 <\nEnd\n")
    with pytest.raises(InputError, match="bad.lp, line") as caught:
        solve("bad.lp")
    again = pickle.loads(pickle.dumps(caught.value))
    assert (str(again.path), again.line) == ("bad.lp", caught.value.line) and again.line >= 4
    with pytest.raises(InputError, match="missing.mps"):
        solve("missing.mps")
    with pytest.raises(TypeError, match="no option 'gaps'"):
        solve(PLANTS, gaps=1)
    solve(PLANTS, out="plan")
    with pytest.raises(counterplan.CounterplanError, match="overwrite"):
        solve(PLANTS, out="plan")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": -1}, "`gap` must be a finite number, zero or more"),
        ({"gap": float("nan")}, "`gap` must be a finite number"),
        ({"time_limit": True}, "`time_limit` must be a finite number"),
        ({"pace": "1"}, "`pace` must be a finite number"),
        ({"max_rounds": 0}, "`max_rounds` must be .* 1 or more"),
        ({"max_rounds": 2.5}, "`max_rounds`: .*integer"),
        ({"sectors": 10**6}, "`sectors` must be .* from 1 to 100000"),
        ({"agents": 0}, "`agents`"),
        ({"agents": "all"}, "`agents`"),
        ({"method": "newton"}, "`method`: `newton` is not one of .*potential"),
        ({"method": Solver.SIMPLEX}, "`method`: `simplex` is not one of"),
        ({"solver": "proposals"}, "`solver`: `proposals` is not one of potential, simplex, double-gradient"),
        ({"sector_pattern": "("}, "`sector_pattern`"),
        ({"sector_pattern": re.compile("north", re.IGNORECASE)}, "flags inside"),
        ({"polish": "no"}, "`polish`"),
        ({"out": ""}, "`out` is an empty string"),
        ({"out": 3}, "`out`"),
        ({"resume": True}, "`resume` needs `out`"),
        ({"seed": 0}, "`seed` needs `scenarios`"),
        ({"variant": "dry"}, "`variant` needs `variants`"),
        ({"metrics_token": "token"}, "`metrics_token` needs `metrics`"),
        ({"dec": "plants.dec", "sectors": 2}, "`dec` cannot be used with `sectors`"),
        ({"solver": "double-gradient", "from_": "plan"}, "`from` cannot be used with `solver`"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(UsageError, match=message):
        solve(PLANTS, **options)


@pytest.mark.parametrize("history", ["timber", ["timber"], ("t*",)])
def test_options_take_pythons_own_types(history):
    pattern, out = re.compile("north|south"), Path("plan")
    result = solve(
        PLANTS,
        sector_pattern=pattern,
        agents=np.int64(2),
        gap=np.float32(1e-7),
        out=out,
        history=history,
        resume=np.False_,
    )
    assert (set(result.plan.sector), result.record["agents"]) == ({"north", "south"}, 2)
    assert result.record["target_gap"] == pytest.approx(1e-7)
    assert {line["constraint"] for line in stored("plan/history.csv")} == {"timber"}


def test_a_result_has_enums_that_equal_their_strings():
    result = pickle.loads(pickle.dumps(solve(INDIA, method=Method.FICTITIOUS_PLAY, max_rounds=1)))
    assert result.status is Status.STOPPED and result.stopped_by is StopReason.ROUND_LIMIT
    assert (result.status, f"{result.stopped_by}", result.method) == ("stopped", "round-limit", "fictitious-play")
    assert solve(PLANTS, solver=Solver.DOUBLE_GRADIENT).method is Solver.DOUBLE_GRADIENT


def test_the_enums_have_the_engines_variants():
    source = (ROOT / "model/src/outcome.rs").read_text()

    def variants(names):
        bodies = "".join(re.findall(rf"pub enum (?:{names}) {{(.*?)^}}", source, re.DOTALL | re.MULTILINE))
        found = re.findall(r'^(?: +#\[serde\(rename = "(.*)"\)\]\n)? +(\w+),$', bodies, re.MULTILINE)
        return {renamed or re.sub(r"\B(?=[A-Z])", "-", name).lower() for renamed, name in found}

    assert (set(Status), set(StopReason)) == (variants("Status"), variants("Stop") - {"overtaken"})
    assert {*Method, *Solver} - {Method.AUTO} == variants("Method|Solver")


def test_a_model_without_an_optimum_has_its_conflict_or_its_ray():
    rows = "need: x + y >= 5\n cap: x <= 1\n other: z + x >= 1\nBounds\n y <= 2"
    Path("m.lp").write_text(f"Min\n x + y + z\nSubject To\n {rows}\nEnd\n")
    result = solve("m.lp")
    assert result.conflict == (["need", "cap"], ["y"], True) and len(result.ray) == 0
    Path("m.lp").write_text("Max\n x - y - z\nSubject To\n link: x - 2 y <= 1\n other: z + x >= 1\nEnd\n")
    result = solve("m.lp")
    (x, y), names = result.ray["rate"], list(result.ray["activity"])
    assert result.conflict is None and names == ["x", "y"] and x == near(2 * y) and x > 0


def test_lack_of_memory_does_not_end_the_interpreter():
    # The file is compressed, so its size does not give it away.
    rows = "".join(f" x{row} + x{row + 1} >= 1\n" for row in range(2_000_000))
    Path("m.lp.gz").write_bytes(gzip.compress(f"Min\n x0\nSubject To\n{rows}End\n".encode(), 1))
    script = """
import counterplan
try:
    counterplan.solve("m.lp.gz", threads=2)
except counterplan.RunError as error:
    print(error)
"""
    limited = ["sh", "-c", 'ulimit -d 300000; OPENBLAS_NUM_THREADS=1 exec "$@"', "sh", sys.executable, "-c", script]
    assert "out of memory" in subprocess.run(limited, capture_output=True, text=True, timeout=100, check=True).stdout


@pytest.mark.filterwarnings("error")
def test_it_is_silent_but_logs(capfd, caplog):
    Path("whole.lp").write_text("Max\n x\nSubject To\n 2 x <= 3\nGeneral\n x\nEnd\n")
    with caplog.at_level(logging.INFO, "counterplan"):
        assert solve("whole.lp").objective == near(1)
    assert capfd.readouterr() == ("", "") and caplog.records


def test_a_result_can_be_pickled_and_shows_its_report():
    Path("m.lp").write_text(PLANTS.read_text().replace("timber", 'a"b'))
    result = pickle.loads(pickle.dumps(solve("m.lp", sectors=2)))
    assert len(result.plan) == 4 and "optimal" in str(result).lower()
    assert (
        html.unescape(re.fullmatch(r'<iframe [^>]*srcdoc="([^"]*)"></iframe>', result._repr_html_())[1])
        == result.report
    )
    assert "<svg" in result.report


def test_a_sample_says_that_it_is_one():
    result = solve(ROOT / "examples/newsvendor/newsvendor.cor", scenarios=5, seed=3)
    assert result.record["sample"] == {"scenarios": 5, "seed": 3} and "sample" in str(result)


def test_the_command_launches_agents_and_keeps_its_exit_codes():
    Path("counterplan.py").write_text("raise SystemExit('a module of the working folder')")
    assert command("solve", INDIA, "--agents", "3")["agents"] == 3
    assert "--gap" in run(COMMAND, "solve", PLANTS, "--gap", "x", code=2).stderr
    run(COMMAND, "solve", "missing.lp", code=1)
    run(COMMAND, "solve", INDIA, "--max-rounds", "1", code=5)
