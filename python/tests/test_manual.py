"""The Python of the manual, as it is written there."""

import re
import shutil
import sys

from conftest import COMMAND, ROOT, near, run


def code_of(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def parsed(text):
    """The text's words with # in place of each number, and its numbers."""
    words = re.findall(r"[^\s,\[\]]+", text)
    numbers = [word for word in words if re.fullmatch(r"-?\d+\.?\d*(e[-+]\d+)?", word)]
    return ["#" if word in numbers else word for word in words], [float(number) for number in numbers]


def output_of(script):
    shutil.copy(ROOT / "examples/network-prices/network.py", ".")
    return run(sys.executable, "-c", "from network import build; network = build()\n" + script).stdout


def test_the_readme_prints_the_prices():
    shutil.copy(ROOT / "tests/cases/offset.mps", "model.mps")
    words, numbers = parsed(output_of("\n".join(code_of("README.md")) + "print(*network.buses_t.marginal_price.town)"))
    assert words[:3] == ["sector", "constraint", "price"] and "c" in words
    # The index and the price of the row c, and then the town's prices in the worked example.
    assert numbers == near([0, 1, 0, 60, 60, 150])


def test_each_example_of_the_manual_prints_the_text_that_follows_it(start_centre):
    run(COMMAND, "example", "two-plants")
    run(COMMAND, "example", "pulp-sectors")
    _, address = start_centre("pulp-sectors/centre.toml")
    page = (ROOT / "docs/python.md").read_text().replace("http://127.0.0.1:7465", address)
    examples = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    outputs = output_of("".join(f"{code}print(end='\\f')\n" for code, _ in examples)).split("\f")[:-1]
    for (code, shown), printed in zip(examples, outputs, strict=True):
        words, numbers = parsed(shown)
        assert parsed(printed) == (words, near(numbers)), f"{code}\nprinted\n{printed}"


def test_the_worked_example_prints_what_its_page_shows():
    run(COMMAND, "example", "network-prices")
    printed = run(sys.executable, "prices.py", cwd="network-prices").stdout
    assert printed.split() == "".join(code_of("examples/network-prices/README.md", "text")).split()
