"""A run among Python's threads, signals, terminals and notebooks."""

import json
import multiprocessing
import os
import pty
import re
import signal
import sys
import termios
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import COMMAND, ENDLESS, INDIA, PATIENCE, PLANTS, near, run
from jupyter_client.manager import start_new_kernel

from counterplan import solve


def test_a_callback_follows_every_round():
    seen = []
    result = solve(INDIA, callback=seen.append)
    assert [now.round for now in seen] == list(range(1, result.rounds + 1))
    assert seen[-1].objective == near(result.objective) and seen[-1].gap <= 1e-6


def test_a_callback_may_stop_the_run_or_fail():
    def raising(error):
        def callback(now):
            if now.round == 7:
                raise error

        return callback

    result = solve(INDIA, callback=raising(StopIteration), **ENDLESS)
    assert (result.status, result.stopped_by) == ("stopped", "signal") and result.rounds in (7, 8)
    with pytest.raises(ZeroDivisionError):
        solve(INDIA, callback=raising(ZeroDivisionError), **ENDLESS)


def test_other_threads_go_on():
    """Only a thread that gets its turns while the run goes on can see the log of rounds grow."""
    sizes, has_ended = set(), threading.Event()

    def watch():
        while not has_ended.wait(0.002):
            sizes.update(log.stat().st_size for log in Path().glob("out/rounds.jsonl"))

    watcher = threading.Thread(target=watch)
    watcher.start()
    solve(INDIA, out="out", pace=0.05, method="potential")
    has_ended.set()
    watcher.join()
    assert len(sizes) > 3


def optimum(path):
    return solve(path, agents=2).objective


@pytest.mark.filterwarnings("ignore:.*fork")
def test_runs_go_side_by_side_and_in_forked_children():
    paths = [INDIA, PLANTS] * 2
    alone = near([optimum(path) for path in paths], 2e-6)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(optimum, paths)) == alone
    with multiprocessing.get_context("fork").Pool(2) as children:
        assert children.map_async(optimum, paths).get(PATIENCE) == alone


@pytest.mark.parametrize("out", [None, "out"])
def test_ctrl_c_stops_a_solve_and_python_goes_on(start, out):
    script = f"""
import counterplan, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
tell = lambda now: now.round == 3 and print(flush=True)
try:
    counterplan.solve({str(INDIA)!r}, out={out!r}, callback=tell, **{ENDLESS})
except KeyboardInterrupt:
    print(counterplan.solve({str(PLANTS)!r}).status)"""
    python = start(sys.executable, "-c", script)
    python.stdout.readline()
    python.send_signal(signal.SIGINT)
    assert (python.communicate(timeout=PATIENCE)[0], python.returncode) == ("optimal\n", 0)
    if out:
        rounds = json.loads(Path("out/result.json").read_text())["rounds"]
        assert solve(INDIA, out=out, resume=True, max_rounds=rounds + 2).rounds == rounds + 2


def test_ctrl_c_stops_the_command_with_its_result(start):
    words = [f"--{name.replace('_', '-')}={value}" for name, value in ENDLESS.items()]
    solving = start(COMMAND, "solve", INDIA, *words, "--json")
    next(line for line in solving.stderr if "round" in line and "gap" in line)
    solving.send_signal(signal.SIGINT)
    assert (json.loads(solving.communicate(timeout=PATIENCE)[0])["stopped_by"], solving.returncode) == ("signal", 5)


def test_progress_shows_in_a_terminal(start):
    terminal, its_end = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    python = start(sys.executable, "-c", f"import counterplan; counterplan.solve({str(PLANTS)!r})", stderr=its_end)
    assert python.wait(PATIENCE) == 0
    shown = os.read(terminal, 1 << 16).decode()
    assert "\rround 1" in shown and "optimal" in shown.lower()


def test_progress_in_a_file_has_a_line_for_each_round():
    ended = run(
        sys.executable, "-c", f"import counterplan; print(counterplan.solve({str(INDIA)!r}, progress=True).rounds)"
    )
    assert re.findall(r"^round (\d+), .* s$", ended.stderr, re.MULTILINE) == [
        str(at + 1) for at in range(int(ended.stdout))
    ]


def test_the_live_pages_address_shows_without_progress():
    script = f"import counterplan; counterplan.solve({str(PLANTS)!r}, watch='127.0.0.1:0', progress=False)"
    assert re.fullmatch(r"watch the run at http://127.0.0.1:\d+/\w+/\n", run(sys.executable, "-c", script).stderr)


def test_a_notebook_shows_progress_and_the_report():
    (kernel, client), shown = start_new_kernel(), []
    try:
        cell = f"import counterplan\ncounterplan.solve({str(PLANTS)!r})"
        client.execute_interactive(cell, output_hook=lambda message: shown.append(message["content"]), timeout=PATIENCE)
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    assert "round 1" in "".join(part["text"] for part in shown if part.get("name") == "stdout")
    assert any("timber" in part.get("data", {}).get("text/html", "") for part in shown)
