"""A round's figures, and their display in a terminal or a notebook."""

import json
import shutil
import sys
import time
from dataclasses import dataclass, fields

# A line that is rewritten more often than this cannot be read, and floods a notebook.
_SECONDS_BETWEEN = 0.1


@dataclass(frozen=True)
class Round:
    """The state of a run at the end of a round. A figure is `None` until there is one."""

    round: int
    objective: float | None
    """The value of the best plan so far."""
    bound: float | None
    """A value that no plan can beat."""
    gap: float | None
    seconds: float


def round_of(line: str) -> Round:
    figures = json.loads(line)
    return Round(*(figures[field.name] for field in fields(Round)))


def _is_in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Display:
    """One line that is rewritten, or in a file a line for each round. By default it shows only to a person."""

    def __init__(self, wanted: bool | None) -> None:
        # A notebook paints standard error red.
        self._stream = sys.stdout if _is_in_notebook() else sys.stderr
        self._rewrites = _is_in_notebook() or (self._stream is not None and self._stream.isatty())
        self.is_on = self._stream is not None and (self._rewrites if wanted is None else wanted)
        self._width, self._shown_at = 0, -_SECONDS_BETWEEN

    def round(self, now: Round) -> None:
        figures = [("objective", now.objective, ".9g"), ("bound", now.bound, ".9g"), ("gap", now.gap, ".1e")]
        known = "".join(f", {name} {value:{form}}" for name, value, form in figures if value is not None)
        text = f"round {now.round}{known}, {now.seconds:.1f} s"
        if not self._rewrites:
            self.say(text)
        elif self.is_on and time.monotonic() - self._shown_at >= _SECONDS_BETWEEN:
            self._rewrite(text[: shutil.get_terminal_size().columns - 1])
            self._shown_at = time.monotonic()

    def say(self, text: str) -> None:
        if self.is_on:
            self.clear()
            print(text, file=self._stream, flush=True)

    def clear(self) -> None:
        if self._width:
            self._rewrite("")

    def _rewrite(self, text: str) -> None:
        print("\r" + text.ljust(self._width), end="" if text else "\r", file=self._stream, flush=True)
        self._width = len(text)
