"""The live page and the reports, in Debian's Chromium."""

import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from conftest import BINARY, counterplan, eventually, rounds
from playwright.sync_api import expect, sync_playwright

SCRIPT = "<script>alert(1)</script>"
WIDTHS = {"laptop": 1280, "phone": 390}
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    """Fails the test if a page logs an error, opens a dialogue, or asks for anything but its own.

    Name it last, so that it closes before its server does.
    """
    page, faults = browser.new_page(), []

    def is_own(url):
        return urlsplit(url).scheme in ("file", "data") or urlsplit(url).hostname == "127.0.0.1"

    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: is_own(request.url) or faults.append(request.url))
    yield page
    page.close()
    assert not faults


def look(page, name):
    """At each width, nothing sticks out and no chart's text is tiny."""
    for device, width in WIDTHS.items():
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        heights = "[...document.querySelectorAll('svg text')].filter(t => t.textContent.trim())"
        heights += ".map(t => parseFloat(t.getAttribute('font-size')) * t.ownerSVGElement.getScreenCTM().a)"
        assert min(page.evaluate(heights), default=10) >= 10
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}-{device}.png"), full_page=True)


def shown_round(page):
    return int(page.get_attribute("#state", "data-round"))


def agent(start, url, *sectors):
    files = [f"parts/sectors/{sector}.mps" for sector in sectors]
    options = ["--quiet", "--methods", "potential,fictitious-play"]
    return start(BINARY, "sector-agent", *files, "--centre", url, *options, stdout=subprocess.DEVNULL)


def test_the_rounds_advance_and_an_agent_turns_slow_and_lost(start, start_centre, page):
    counterplan("example", "three-sectors")
    counterplan("split", "three-sectors/economy.toml", "--out", "parts")
    terms = ["--method", "fictitious-play", "--pace", "0.02", "--watch", "127.0.0.1:0", "--out", "out"]
    centre, address, url = start_centre("parts/centre.toml", *terms)
    # A browser that sends half a request, and never reads.
    idler = socket.create_connection(("127.0.0.1", urlsplit(address).port))
    idler.sendall(b"GET /views HTTP/1.1\r\n")
    page.goto(address)
    expect(page.locator(".chip.awaited[data-name]")).to_have_count(3)
    coal, _ = agent(start, url, "coal"), agent(start, url, "grain", "cloth")
    eventually("the page shows rounds", lambda: shown_round(page) > 60)
    seen = shown_round(page)
    eventually("they advance", lambda: shown_round(page) > seen)
    page.select_option("#constraint", label="factor[manpower,2]")
    expect(page.locator("#allotments h3")).to_have_text(
        [f"{what} of factor[manpower,2]" for what in ("Quotas", "Shadow prices")]
    )
    expect(page.locator("#allotments .legend").last).to_have_text("clothcoalgrainthe centre's")

    coal.send_signal(signal.SIGSTOP)
    expect(page.locator(".chip.slow[data-name]")).to_have_text("coal: slow")
    coal.kill()
    expect(page.locator(".chip.lost[data-name]")).to_have_text("coal: lost")
    look(page, "live")
    agent(start, url, "coal")
    expect(page.locator("[data-name=coal]")).to_have_text("coal: back after 1 loss")
    centre.terminate()
    expect(page.locator("h1")).to_have_text("The run has ended: stopped")
    assert centre.wait() == 5 and shown_round(page) == rounds("out")
    idler.close()

    page.goto(Path("out/report.html").resolve().as_uri())
    assert "agent keeps its own" in page.inner_text("main") and "new_mine" not in page.content()
    look(page, "play")


def test_a_sector_that_a_branch_loses_turns_lost_at_the_top(start, start_centre, page):
    counterplan("example", "india-1950")
    counterplan("split", "india-1950/economy.toml", "--branches", "india-1950/branches.csv", "--out", "parts")
    terms = ["--method", "potential", "--pace", "1", "--watch", "127.0.0.1:0"]
    _, address, url = start_centre("parts/centre.toml", *terms)
    sectors, agents = {path.stem for path in Path("parts/sectors").iterdir()}, {}
    for file in Path("parts/branches").iterdir():
        _, below = start_centre(file, "--parent", url)
        members = [sector for sector in sectors if f'"{sector}"' in file.read_text()]
        agents |= {members[0]: agent(start, below, members[0]), None: agent(start, below, *members[1:])}
        sectors -= set(members)
    agent(start, url, *sectors)
    page.goto(address)
    eventually("the page shows rounds", lambda: shown_round(page) > 1)
    victim = next(iter(agents))
    agents[victim].kill()
    expect(page.locator(".branch .chip.lost")).to_have_text(f"{victim}: lost")
    look(page, "branches")


def test_names_show_as_text(start, page):
    Path("sectors").mkdir()
    sector = SCRIPT.replace("<", "%3C").replace(">", "%3E").replace("/", "%2F")
    for name, gain in ((sector, 3), ("other", 2)):
        rows = f"OBJSENSE\n MAX\nROWS\n N gain\n L {SCRIPT}\nCOLUMNS\n {SCRIPT}x gain {gain} {SCRIPT} 1\n"
        Path(f"sectors/{name}.mps").write_text(f"NAME\n{rows}BOUNDS\n UP b {SCRIPT}x 4\nENDATA\n")
    centre = f'sense = "max"\nsectors = ["{SCRIPT}", "other"]\n[[constraint]]\nname = "{SCRIPT}"\nat_most = 6'
    Path("centre.toml").write_text(centre)
    terms = ["--method", "fictitious-play", "--gap", "0", "--pace", "1000", "--watch", "127.0.0.1:0", "--out", "out"]
    solve = start(BINARY, "solve", "centre.toml", *terms, stderr=subprocess.PIPE)
    page.goto(next(line for line in solve.stderr if "watch the run" in line).split()[-1])
    for place in ("#members", "#allotments h3", "#allotments .legend", "#constraint"):
        expect(page.locator(place).first).to_contain_text(SCRIPT)
    solve.terminate()
    expect(page.locator("h1")).to_contain_text("ended")
    solve.communicate()
    page.goto(Path("out/report.html").resolve().as_uri())
    assert page.inner_text("main").count(SCRIPT) > 5 and page.locator("script").count() == 0


REPORTS = {
    "economy": ("india-1950", ["solve economy.toml --out out"], 0, ["is optimal", "Production", "Who gets what"]),
    "infeasible": (
        "india-frame",
        ["frame coming-year frame.toml --mps lp.mps", "solve lp.mps --out out"],
        3,
        ["No plan"],
    ),
    "variants": ("india-1950", ["compare economy.toml variants.toml --out out"], 0, ["5 variants", "save-manpower"]),
    "trade-off": ("india-1950", ["compare economy.toml trade-off.toml --out out"], 0, ["the best that can be had"]),
    "growth": ("growth", ["growth --inputs inputs.csv --outputs outputs.csv --out out"], 0, ["grow by 25.992%"]),
    "stages": ("stages", ["stages one-good.toml --out out"], 0, ["policy is optimal", "capital"]),
    "overlay": (
        "india-1950",
        [
            *(f"solve economy.toml --method {method} --out {method}" for method in ("potential", "proposals")),
            "report potential proposals --out out/report.html",
        ],
        0,
        ["2 runs compared", "The gap by time"],
    ),
}


@pytest.mark.parametrize("name", REPORTS)
def test_each_kind_of_report(page, name):
    example, commands, code, words = REPORTS[name]
    counterplan("example", example, ".")
    for command in commands:
        counterplan(*command.split(), code=code)
    page.goto(Path("out/report.html").resolve().as_uri())
    assert all(word in page.inner_text("main") for word in words)
    assert name in ("infeasible", "variants") or page.locator("svg polyline").count() > 0
    look(page, name)
