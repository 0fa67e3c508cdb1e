"""Times and weighs one run of Counterplan, or of its peer."""

import contextlib
import json
import os
import re
import subprocess
import tempfile
import time
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SAMPLE_SECONDS = 0.05
PAGE_PORT = 7471
PAGE_SECONDS = 0.4
PREDICTED_ROUNDS = 40


@dataclass
class Run:
    seconds: float
    result: dict[str, Any]
    rounds: list[dict[str, Any]]
    peak_bytes: int
    """The sum of each process's own peak, which is at least their peak together."""
    samples: list[tuple[float, int]]
    """The time, and the resident memory of all processes then."""


def resident_bytes(process: int, field: str) -> int:
    with contextlib.suppress(OSError):
        if found := re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{process}/status").read_text()):
            return int(found[1]) * 1024
    return 0


def family(process: int) -> list[int]:
    members = [process]
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == process:
                members.append(int(stat.parent.name))
    return members


def watch(process: subprocess.Popen[str], out: Path, start: float) -> Run:
    peaks: dict[int, int] = {}
    samples: list[tuple[float, int]] = []
    members = [process.pid]
    while True:
        # The agents are all there by the first round, and looking for them costs time.
        if not (out / "rounds.jsonl").exists() or not (out / "rounds.jsonl").stat().st_size:
            members = family(process.pid)
        peaks |= {member: max(peaks.get(member, 0), resident_bytes(member, "VmHWM")) for member in members}
        samples.append((time.perf_counter() - start, sum(resident_bytes(member, "VmRSS") for member in members)))
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(SAMPLE_SECONDS)
            break
    seconds = time.perf_counter() - start
    rounds = [json.loads(line) for line in (out / "rounds.jsonl").read_text().splitlines()]
    return Run(seconds, json.loads((out / "result.json").read_text()), rounds, sum(peaks.values()), samples)


def solve(binary: str, model: Path, *options: str) -> Run:
    """The whole command: reading, starting the agents, planning, and writing the result files."""
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        process = subprocess.Popen([binary, "solve", str(model), "--quiet", "--out", out, *options], text=True)
        return watch(process, Path(out), start)


def seconds_watched(binary: str, model: Path, watched: bool) -> tuple[float, float]:
    """Until result.json is written, and from then until the report is. A watcher asks as the page does."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as log:
        start, page = time.time(), f"127.0.0.1:{PAGE_PORT}"
        process = subprocess.Popen([binary, "solve", model, "--out", out, *["--watch", page] * watched], stderr=log)
        while watched and process.poll() is None:
            with contextlib.suppress(OSError):
                urllib.request.urlopen(f"http://{page}/views").read()
            time.sleep(PAGE_SECONDS)
        process.wait()
        result, report = (Path(out, name).stat().st_mtime for name in ("result.json", "report.html"))
        return result - start, report - result


def predicted_round(binary: str, model: Path, *options: str) -> float:
    """From the seconds that `auto` logs for a round, or that the strategy predicts for all of them."""
    command = [binary, "solve", str(model), "--max-rounds", "1", *options]
    log = subprocess.run(command, capture_output=True, text=True).stderr
    if undivided := re.search(r"(\S+) s predicted for interior point", log):
        return float(undivided[1]) / PREDICTED_ROUNDS
    found = re.search(r"\(a round: (.*?)\)", log)
    return sum(map(float, re.findall(r"(\S+) s\b", found[1]))) if found else float("nan")


def seconds_of_solve(binary: str, model: Path, with_out: bool) -> float:
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        subprocess.run([binary, "solve", str(model), "--quiet", *(["--out", out] if with_out else [])], check=True)
        return time.perf_counter() - start


def separate_centre(binary: str, model: Path) -> Run:
    """A centre that is started by itself, with two agents that the measurement leaves out."""
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([binary, "split", str(model), "--quiet", "--out", scratch], check=True)
        out, files = Path(scratch, "out"), sorted(map(str, Path(scratch, "sectors").iterdir()))
        start = time.perf_counter()
        command = [binary, "centre", f"{scratch}/centre.toml", "--listen", "127.0.0.1:0", "--out", str(out)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as centre:
            url = next(word for line in centre.stderr or [] for word in line.split() if word.startswith("http://"))
            agent = [binary, "sector-agent", "--quiet", "--methods", "potential", "--centre", url]
            agents = [subprocess.Popen([*agent, *files[half::2]], stdout=subprocess.DEVNULL) for half in range(2)]
            run = watch(centre, out, start)
        for process in agents:
            process.wait()
        return run


def free_the_peer() -> None:
    """Where these are set, they make the OpenBLAS in HiGHS pick slower kernels."""
    for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(variable, None)


def fastest_highs(model: Path, limit: float) -> tuple[float, str, float | None]:
    """The seconds, the name and the optimum of HiGHS's fastest method, reading included and crossover off."""
    free_the_peer()
    import highspy

    best: tuple[float, str, float | None] = (limit, "none in time", None)
    for solver in ("hipo", "ipx", "simplex"):
        start, highs = time.perf_counter(), highspy.Highs()
        for option in [("output_flag", False), ("solver", solver), ("run_crossover", "off"), ("time_limit", best[0])]:
            highs.setOptionValue(*option)
        highs.setOptionValue("solve_relaxation", True)
        highs.readModel(str(model))
        highs.run()
        seconds = time.perf_counter() - start
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal and seconds < best[0]:
            best = (seconds, solver, highs.getObjectiveValue())
    return best
