"""Counterplan among other people's tools: gRPC clients, a browser, Docker, Kubernetes, Slurm and packages."""

import json
import os
import re
import subprocess
import time
from pathlib import Path

import pytest

BINARY = str(Path(os.environ["COUNTERPLAN"]).resolve())
ROOT = Path(__file__).resolve().parents[2]
# Only a hang takes this long.
PATIENCE = 120


def run(*words, code=0, **options):
    ended = subprocess.run([*map(str, words)], capture_output=True, text=True, **{"timeout": PATIENCE} | options)
    assert ended.returncode == code, ended.stdout + ended.stderr
    return ended.stdout


def counterplan(*words, **options):
    return run(BINARY, *words, **options)


def eventually(what, holds):
    deadline = time.monotonic() + PATIENCE
    while not (found := holds()):
        assert time.monotonic() < deadline, f"waited in vain until {what}"
        time.sleep(0.02)
    return found


def rounds(folder):
    log = Path(folder, "rounds.jsonl")
    return log.read_text().count("\n") if log.exists() else 0


def result(folder):
    return json.loads(Path(folder, "result.json").read_text())


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def india():
    """Splits India into parts/, and gives its optimum."""
    counterplan("example", "india-1950")
    counterplan("split", "india-1950/economy.toml", "--out", "parts")
    return json.loads(counterplan("solve", "parts/centre.toml", "--json"))["objective"]


@pytest.fixture
def start():
    """Starts processes, and ends those that are left."""
    started = []

    def start(*words, **options):
        started.append(subprocess.Popen([*map(str, words)], text=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def start_centre(start):
    """Gives the process, and the addresses that it logs as it starts."""

    def start_centre(*words, listen="127.0.0.1:0"):
        with open("centre.log", "w") as log:
            centre = start(BINARY, "centre", *words, "--listen", listen, stderr=log)
        eventually("the centre listens", lambda: "listening" in Path("centre.log").read_text())
        return centre, *re.findall(r"https?://\S+", Path("centre.log").read_text())

    return start_centre
