"""The installed package, as a user has it. `make test-python` runs these tests on the wheel."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

ROOT = Path(__file__).resolve().parents[2]
COMMAND = str(Path(sys.executable).with_name("counterplan"))
PLANTS = ROOT / "examples/two-plants/plants.lp"
INDIA = ROOT / "examples/india-1950/economy.toml"
# Runs until it is stopped.
ENDLESS = {"method": "fictitious-play", "gap": 0, "max_rounds": 10**9}
# Only a hang takes this long.
PATIENCE = 300


def run(*words, code=0, **options):
    ended = subprocess.run([*map(str, words)], capture_output=True, text=True, timeout=PATIENCE, **options)
    assert ended.returncode == code, ended.stdout + ended.stderr
    return ended


def command(*words, **options):
    return json.loads(run(COMMAND, *words, "--json", **options).stdout)


def near(expected, tolerance=1e-4):
    return pytest.approx(expected, rel=tolerance, abs=tolerance, nan_ok=True)


def blocks(seed, count=3, rows=4, columns=6, links=2):
    """Costs, a matrix, its upper sides and each column's block. Random figures make levels and prices unique."""
    random = np.random.default_rng(seed)
    own = scipy.sparse.block_diag([random.uniform(0.1, 2, (rows, columns)) for _ in range(count)])
    matrix = scipy.sparse.vstack([own, random.uniform(0.1, 2, (links, count * columns))]).toarray()
    sides = np.r_[random.uniform(5, 9, count * rows), random.uniform(3, 5, links) * count]
    return -random.uniform(1, 5, count * columns), matrix, sides, np.repeat(np.arange(count), columns)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start():
    """Starts processes, and ends those that are left."""
    started = []

    def start(*words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([*map(str, words)], **pipes | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def start_centre(start):
    """Gives the process and its address."""

    def start_centre(*words):
        centre = start(COMMAND, "centre", *words, "--listen", "127.0.0.1:0", "--json")
        line = next(line for line in centre.stderr if "listening on" in line)
        return centre, re.search(r"https?://\S+", line)[0]

    return start_centre
