"""Checks on other people's models. They fail if the data is missing; `make test-outside` runs them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

BINARY = str(Path(os.environ["COUNTERPLAN"]).resolve())
DATA = Path(os.environ["DATA"]).resolve()
if not (DATA / "models/manifest.tsv").exists():
    pytest.exit(f"{DATA} does not hold the outside data", returncode=1)


def counterplan(*words):
    """The command's JSON."""
    ended = subprocess.run([BINARY, *map(str, words), "--json"], capture_output=True, text=True)
    assert ended.stdout, ended.stderr
    return json.loads(ended.stdout)


def trial(*models, options=()):
    """Has the data's own judge verify each answer with HiGHS. Returns its line for each model."""
    command = [sys.executable, "-B", DATA / "tools/trial.py", BINARY, *models, "--", *options]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return [line for line in ended.stdout.splitlines() if line.startswith("ok")]


@pytest.fixture
def make_model(tmp_path):
    def make(family, *options):
        stem = tmp_path / family
        subprocess.run([sys.executable, "-B", DATA / "tools/make_model.py", family, stem, *options], check=True)
        return stem.with_suffix(".mps")

    return make
