"""Without TLS, two users of one machine do not plan together unless both ask for it. These tests need root."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from conftest import BINARY, PATIENCE, counterplan

FILES = ["parts/sectors/sector-1.mps", "parts/sectors/sector-2.mps"]


@pytest.fixture
def as_nobody(monkeypatch):
    """Runs the command as another user, in a folder that both can read."""
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.chdir(folder)
        shutil.copy(BINARY, "counterplan")
        counterplan("example", "two-plants")
        counterplan("split", "two-plants/plants.lp", "--out", "parts")
        for path in [Path(), *Path().rglob("*")]:
            path.chmod(0o755)
        yield lambda *words: subprocess.run(["./counterplan", *words], user="nobody", capture_output=True, text=True)


def test_a_centre_admits_no_other_users_agent_or_watcher(as_nobody, start_centre):
    centre, url = start_centre("parts/centre.toml")
    for words in (["sector-agent", *FILES, "--insecure", "--centre"], ["watch"]):
        ended = as_nobody(*words, url)
        assert ended.returncode == 1 and "admits only its own user" in ended.stderr
    counterplan("sector-agent", *FILES, "--centre", url)
    assert centre.wait(PATIENCE) == 0


def test_an_agent_answers_no_other_users_centre_unless_it_is_told_to(as_nobody, start_centre):
    centre, url = start_centre("parts/centre.toml", "--insecure")
    ended = as_nobody("sector-agent", *FILES, "--centre", url)
    assert ended.returncode == 1 and "belongs to another user" in ended.stderr
    assert as_nobody("sector-agent", *FILES, "--centre", url, "--insecure").returncode == 0
    assert centre.wait(PATIENCE) == 0
