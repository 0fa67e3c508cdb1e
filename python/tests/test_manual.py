"""The Python of the manual, as it is written there."""

import re
import shutil
import sys

import pytest
from conftest import COMMAND, ROOT, run


def code_of(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_a_page_runs(page, start_centre):
    shutil.copy(ROOT / "tests/cases/offset.mps", "model.mps")
    shutil.copy(ROOT / "examples/network-prices/network.py", ".")
    run(COMMAND, "example", "two-plants")
    run(COMMAND, "example", "pulp-sectors")
    script = "\n".join(code_of(page))
    if "serve(" in script:
        _, address = start_centre("pulp-sectors/centre.toml")
        script = script.replace("http://127.0.0.1:7465", address)
    assert "counterplan.solve(" in script
    run(sys.executable, "-c", "from network import build; network = build()\n" + script)


def test_the_worked_example_prints_what_its_page_shows():
    run(COMMAND, "example", "network-prices")
    printed = run(sys.executable, "prices.py", cwd="network-prices").stdout
    assert printed.split() == "".join(code_of("examples/network-prices/README.md", "text")).split()
