"""The `counterplan` command."""

import signal
import sys

from . import _engine


def main() -> int:
    # Python's own handler would never get its turn.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # -P keeps the working folder's modules out of the agents.
    return _engine.command(["counterplan", *sys.argv[1:]], [sys.executable, "-P", "-m", "counterplan"])


if __name__ == "__main__":
    sys.exit(main())
