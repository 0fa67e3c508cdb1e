"""The state of a run after each round, and its display in a terminal or a notebook."""

import json
import sys
from dataclasses import dataclass, fields
from typing import NoReturn

from tqdm import tqdm


@dataclass(frozen=True)
class Round:
    """The state of a run at the end of a round. A value is `None` until it is known."""

    round: int
    objective: float | None
    """The value of the best plan so far."""
    bound: float | None
    """A value that no plan can beat."""
    gap: float | None
    seconds: float


def round_of(line: str) -> Round:
    values = json.loads(line)
    return Round(*(values[field.name] for field in fields(Round)))


class Display:
    """Shows the latest round on one line, or in a file every round. By default it is on in a terminal or a notebook."""

    def __init__(self, wanted: bool | None) -> None:
        is_notebook = "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")
        # A notebook shows standard error in red.
        self._stream = sys.stdout if is_notebook else sys.stderr
        self._is_interactive = is_notebook or (self._stream is not None and self._stream.isatty())
        self.is_on = self._stream is not None and bool(self._is_interactive if wanted is None else wanted)
        self._line: tqdm[NoReturn] | None = None

    def round(self, now: Round) -> None:
        values = [("objective", now.objective, ".9g"), ("bound", now.bound, ".9g"), ("gap", now.gap, ".1e")]
        known = "".join(f", {name} {value:{form}}" for name, value, form in values if value is not None)
        text = f"round {now.round}{known}, {now.seconds:.1f} s"
        if not (self.is_on and self._is_interactive):
            self.print(text)
        elif self._line is None:
            # The number of rounds is unknown, so there is no bar, and a notebook needs no widget.
            self._line = tqdm(desc=text, bar_format="{desc}", file=self._stream, leave=False, miniters=1)
        else:
            self._line.set_description_str(text, refresh=False)
            self._line.update()

    def print(self, text: str) -> None:
        if self.is_on:
            self.clear()
            print(text, file=self._stream, flush=True)

    def clear(self) -> None:
        """Removes the line until the next round, to make room for other output."""
        if self._line is not None:
            self._line.close()
            self._line = None
