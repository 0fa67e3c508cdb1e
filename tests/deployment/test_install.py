import json
import sys

from conftest import ROOT, run


def test_cargo_installs_it_from_git():
    run("cargo", "install", "--locked", "--git", ROOT.as_uri(), "--root", ".", "counterplan", timeout=3600)
    run("bin/counterplan", "example", "two-plants")
    assert json.loads(run("bin/counterplan", "solve", "two-plants/plants.lp", "--json"))["objective"] == 2100


def test_pip_installs_it_from_git():
    run(sys.executable, "-m", "venv", "venv")
    run("venv/bin/pip", "install", f"git+{ROOT.as_uri()}", timeout=3600)
    run("venv/bin/counterplan", "example", "two-plants")
    script = "import counterplan; print(counterplan.solve('two-plants/plants.lp').objective)"
    assert float(run("venv/bin/python", "-c", script)) == 2100
