import json

from conftest import ROOT, run


def test_cargo_installs_it_from_git():
    run("cargo", "install", "--locked", "--git", ROOT.as_uri(), "--root", ".", "counterplan", timeout=3600)
    run("bin/counterplan", "example", "two-plants")
    assert json.loads(run("bin/counterplan", "solve", "two-plants/plants.lp", "--json"))["objective"] == 2100
