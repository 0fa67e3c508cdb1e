"""Waits for the engine, and meanwhile passes on its log and its rounds, and heeds Ctrl-C."""

import atexit
import contextlib
import logging
import math
import time
from collections.abc import Callable

from . import _engine
from ._errors import CounterplanError
from ._progress import Display, Round, round_of

_LOG = logging.getLogger("counterplan")
_STEP_SECONDS = 0.05
# After Ctrl-C, a run that has nothing to store is left to end by itself after this time.
_PARTING_SECONDS = 0.5


def follow(
    job: _engine.Job, display: Display, callback: Callable[[Round], object] | None, *, stores: bool
) -> _engine.Figures:
    """If the run `stores` its result, an exception waits for that, or for another Ctrl-C."""
    news: str | _engine.Figures | None = None
    try:
        while not isinstance(news, _engine.Figures):
            try:
                news = job.next(_STEP_SECONDS)
            finally:
                _pass_log_on(display)
            if isinstance(news, str):
                display.round(now := round_of(news))
                try:
                    if callback:
                        callback(now)
                except StopIteration:
                    job.stop()
        return news
    except BaseException:
        _wind_up(job, math.inf if stores else _PARTING_SECONDS)
        raise
    finally:
        display.clear()


def _pass_log_on(display: Display) -> None:
    for is_warning, line in _engine.take_log():
        # Nobody could open the live page without its address.
        is_warning |= line.startswith("watch the run at") and not display.is_on
        if is_warning:
            display.clear()
        elif not (_LOG.isEnabledFor(logging.INFO) and _LOG.hasHandlers()):
            display.say(line)
        _LOG.log(logging.WARNING if is_warning else logging.INFO, "%s", line)


def _wind_up(job: _engine.Job, seconds: float) -> None:
    job.stop()
    deadline = time.monotonic() + seconds
    try:
        with contextlib.suppress(CounterplanError):
            while time.monotonic() < deadline and not isinstance(job.next(_STEP_SECONDS), _engine.Figures):
                pass
    finally:
        job.abandon()


@atexit.register
def _outwait_strays() -> None:
    """The process must not be torn down under a thread that is still inside HiGHS."""
    while _engine.is_busy():
        time.sleep(_STEP_SECONDS)
