"""The engine's enums. Each member equals the string that the command and `result.json` use for it."""

from enum import StrEnum


class Status(StrEnum):
    """How a run ended."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STOPPED = "stopped"


class StopReason(StrEnum):
    """Why a run ended with the status `stopped`."""

    ROUND_LIMIT = "round-limit"
    TIME_LIMIT = "time-limit"
    SIGNAL = "signal"
    """Ctrl-C, or a callback that raised StopIteration."""
    PRECISION = "precision"
    """Floating-point arithmetic cannot close the gap any further."""
    LOST_AGENT = "lost-agent"
    JOURNAL = "journal"
    """The journal could not be written."""
    ROUND_DEADLINE = "round-deadline"


class Method(StrEnum):
    """How the centre and the sectors negotiate."""

    AUTO = "auto"
    POTENTIAL = "potential"
    PROPOSALS = "proposals"
    FICTITIOUS_PLAY = "fictitious-play"
    APPROXIMATION = "approximation"


class Solver(StrEnum):
    """A solver of the undivided model. The interior-point method is reported as `Method.POTENTIAL`."""

    SIMPLEX = "simplex"
    BRANCH_AND_CUT = "branch-and-cut"
    DOUBLE_GRADIENT = "double-gradient"
