"""The options, and the command's arguments that they stand for."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypedDict

from ._errors import UsageError
from ._progress import Round

StrPath = str | os.PathLike[str]
Method = Literal["auto", "potential", "proposals", "fictitious-play", "approximation"]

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
    solver: Literal["double-gradient"] | None
    method: Method | None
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
    """Those that only a model's file takes besides."""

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
    methods: Sequence[Method] | None
    insecure: bool
    audit: StrPath | None
    wait: float | None
    tls: StrPath | None
    tls_ca: StrPath | None
    tls_cert: StrPath | None
    tls_key: StrPath | None
    tls_crl: StrPath | None
    tls_server_name: str | None


def words_of(options: Mapping[str, object], known: type) -> list[str]:
    """`known` is the class that lists them."""
    words = []
    for name, value in options.items():
        if name not in known.__annotations__:
            raise TypeError(f"there is no option {name!r}; the options are {', '.join(known.__annotations__)}")
        if name in _OPPOSITES and value is not None:
            name, value = name if value else _OPPOSITES[name], True
        flag = "--" + name.strip("_").replace("_", "-")
        if name in ("callback", "progress") or value is None or value is False:
            continue
        # A constraint's name may hold a comma.
        values = value if name == "history" and isinstance(value, list | tuple) else [value]
        words += [flag if one is True else f"{flag}={_text(one)}" for one in values]
    return list(dict.fromkeys(words))


def _text(value: object) -> str:
    if isinstance(value, re.Pattern):
        if value.flags & ~re.UNICODE != re.compile(value.pattern).flags & ~re.UNICODE:
            raise UsageError("write a pattern's flags inside it, as in (?i)north")
        return str(value.pattern)
    if isinstance(value, os.PathLike | bytes):
        return os.fsdecode(value)
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def relaxes(options: Mapping[str, object]) -> bool:
    return "--relax" in words_of({name: options.get(name) for name in _OPPOSITES}, RunOptions)


def needs_names(options: Mapping[str, object]) -> bool:
    """Whether a tool's own names are worth their time: something will show them, or refers to them."""
    return any(options.get(name) for name in ("out", "watch", "dec", "sector_pattern", "official_plan"))
