"""Waits for the engine. Meanwhile it forwards the log and the rounds, and handles Ctrl-C."""

import atexit
import contextlib
import logging
import math
import time
from collections.abc import Callable
from datetime import timedelta

from . import _engine
from ._errors import CounterplanError
from ._progress import Display, Round, round_of

_LOG = logging.getLogger("counterplan")
_STEP = timedelta(milliseconds=50)
# After Ctrl-C, a run that has nothing to store is left to end by itself after this time.
_STOP_TIMEOUT_SECONDS = 0.5


def follow(
    job: _engine.Job, display: Display, callback: Callable[[Round], object] | None, *, stores: bool
) -> _engine.Figures:
    """If the run `stores` its result, an exception waits for that, or for another Ctrl-C."""
    event: str | _engine.Figures | None = None
    try:
        while not isinstance(event, _engine.Figures):
            try:
                event = job.next(_STEP)
            finally:
                _forward_log(display)
            if isinstance(event, str):
                display.round(now := round_of(event))
                try:
                    if callback:
                        callback(now)
                except StopIteration:
                    job.stop()
        return event
    except BaseException:
        _stop_and_wait(job, math.inf if stores else _STOP_TIMEOUT_SECONDS)
        raise
    finally:
        display.clear()


def _forward_log(display: Display) -> None:
    for is_warning, line in _engine.take_log():
        if is_warning:
            display.clear()
        elif not (_LOG.isEnabledFor(logging.INFO) and _LOG.hasHandlers()):
            display.print(line)
        _LOG.log(logging.WARNING if is_warning else logging.INFO, "%s", line)


def _stop_and_wait(job: _engine.Job, seconds: float) -> None:
    job.stop()
    deadline = time.monotonic() + seconds
    try:
        with contextlib.suppress(CounterplanError):
            while time.monotonic() < deadline and not isinstance(job.next(_STEP), _engine.Figures):
                pass
    finally:
        job.abandon()


@atexit.register
def _wait_for_abandoned_runs() -> None:
    """The process must not be torn down under a thread that is still inside HiGHS."""
    while _engine.is_busy():
        time.sleep(_STEP.total_seconds())
