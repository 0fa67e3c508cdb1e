"""Checks on other people's models. They fail if the data is missing; `make test-outside` runs them."""

import json
import os
import subprocess
from pathlib import Path

import pytest

BINARY = str(Path(os.environ["COUNTERPLAN"]).resolve())
DATA = Path(os.environ["DATA"]).resolve()
if not (DATA / "models").is_dir():
    pytest.exit(f"{DATA} does not hold the outside data: see tests/outside/README.md", returncode=1)


def counterplan(*words):
    """The command's JSON."""
    ended = subprocess.run([BINARY, *map(str, words), "--json"], capture_output=True, text=True)
    assert ended.stdout, ended.stderr
    return json.loads(ended.stdout)


@pytest.fixture
def make_model(tmp_path):
    """Writes a model of one of the families in bench/families.py, and gives its path."""

    def make(family, *sizes):
        path = tmp_path / f"{family.__name__}.mps"
        family(*sizes).save(path)
        return path

    return make
