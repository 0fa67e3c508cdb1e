"""The keyword options. `src/options.rs` fills in the engine's options from them."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np

from ._enums import Method, Solver
from ._errors import UsageError
from ._progress import Round

StrPath = str | os.PathLike[str]
MethodName = Method | Literal["auto", "potential", "proposals", "fictitious-play", "approximation"]

# For these flags False is a choice, and not the default.
_OPPOSITES = {"relax": "integers", "integers": "relax"}


class RunOptions(TypedDict, total=False):
    """For any model. All but the first two are options of `counterplan solve`. `None` stands for the default."""

    callback: Callable[[Round], object] | None
    progress: bool | None
    dec: StrPath | None
    sector_pattern: str | re.Pattern[str] | None
    branches: StrPath | None
    agents: int | Literal["each"] | None
    threads: int | None
    solver: Solver | Literal[Method.POTENTIAL, "potential", "simplex", "double-gradient"] | None
    method: MethodName | None
    relax: bool | None
    integers: bool | None
    gap: float | None
    max_rounds: int | None
    time_limit: float | None
    polish: bool
    wait: float | None
    round_deadline: float | None
    official_plan: StrPath | None
    proposals: StrPath | None
    from_: StrPath | None
    out: StrPath | None
    overwrite: bool
    resume: bool
    history: str | Sequence[str] | None
    metrics: str | None
    metrics_token: StrPath | None
    insecure: bool
    watch: bool | str | None
    pace: float | None


class FileOptions(RunOptions, total=False):
    """The further options for a model in a file."""

    sectors: int | None
    scenarios: int | None
    seed: int | None
    variants: StrPath | None
    variant: str | None
    only: str | None
    quotas: StrPath | None


class AgentOptions(TypedDict, total=False):
    """The options of `counterplan sector-agent`."""

    out: StrPath | None
    overwrite: bool
    share_plan: bool
    from_: StrPath | None
    methods: Sequence[MethodName] | None
    insecure: bool
    audit: StrPath | None
    threads: int | None
    wait: float | None
    tls: StrPath | None
    tls_ca: StrPath | None
    tls_cert: StrPath | None
    tls_key: StrPath | None
    tls_crl: StrPath | None
    tls_server_name: str | None


def given_options(options: Mapping[str, object], known: type) -> dict[str, object]:
    """The options for the engine, without those left at their default. `known` is the class that lists them."""
    given: dict[str, object] = {}
    for name, value in options.items():
        if name not in known.__annotations__:
            raise TypeError(f"there is no option {name!r}; the options are {', '.join(known.__annotations__)}")
        value = bool(value) if isinstance(value, np.bool_) else value
        if name in _OPPOSITES and value is not None:
            given[name if value else _OPPOSITES[name]] = True
        elif name not in ("callback", "progress") and value is not None and value is not False:
            given[name.removesuffix("_")] = _plain_value(name, value)
    if given.get("history") == []:
        del given["history"]
    if given.get("methods") == []:
        # The engine reads an empty list as its default, which serves more than the caller has named.
        given["methods"] = [Method.PROPOSALS]
    return given


def _plain_value(name: str, value: object) -> object:
    if isinstance(value, re.Pattern):
        if value.flags & ~re.UNICODE != re.compile(value.pattern).flags & ~re.UNICODE:
            raise UsageError("write a pattern's flags inside it, as in (?i)north")
        return value.pattern
    if isinstance(value, os.PathLike | bytes):
        return os.fsdecode(value)
    if isinstance(value, str) and not value:
        raise UsageError(f"`{name}` is an empty string; pass None for the default")
    if name in ("history", "methods") and isinstance(value, Iterable):
        return [value] if isinstance(value, str) else list(value)
    return value


def needs_names(options: Mapping[str, object]) -> bool:
    """Whether the run shows the model's names or refers to them. If not, an adapter need not collect them."""
    return any(options.get(name) for name in ("out", "from_", "watch", "dec", "sector_pattern", "official_plan"))
