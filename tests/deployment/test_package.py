import json
import subprocess
from pathlib import Path

import pytest
from conftest import BINARY, ROOT, run


@pytest.mark.parametrize("kind", [".tar.gz", ".deb"])
def test_a_package_plans_outside_the_checkout(kind):
    (package,) = (file for file in run(ROOT / "scripts/package", BINARY, "packages").split() if file.endswith(kind))
    run(*(["dpkg-deb", "--extract", package, "."] if kind == ".deb" else ["tar", "-xzf", package]))
    (binary,) = Path().resolve().glob("*/bin/counterplan")
    run(binary, "example", "india-1950", "india", env={})
    assert json.loads(run(binary, "solve", "india/economy.toml", "--json", env={}))["status"] == "optimal"

    share = binary.parent.parent / "share"
    notices = (share / "doc/counterplan/copyright").read_text()
    assert all(
        name in notices
        for name in ("highs-sys/HiGHS/LICENSE", "Regents of the University of Minnesota", "ring/LICENSE")
    )
    assert "resume" in run("zcat", share / "man/man1/counterplan-centre.1.gz")
    complete = 'source "$0"; COMP_WORDS=(counterplan solve --res); COMP_CWORD=2; _counterplan counterplan --res solve'
    script = ["bash", "-c", complete + '; echo "${COMPREPLY[@]}"', share / "bash-completion/completions/counterplan"]
    assert subprocess.run(script, capture_output=True, text=True).stdout == "--resume\n"
