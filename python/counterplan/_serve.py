"""A sector's agent for a model in memory."""

import importlib
from collections.abc import Mapping
from typing import Unpack

from . import _engine
from ._errors import InputError
from ._job import follow
from ._lp import Lp, arrays_of
from ._options import AgentOptions, given_options
from ._progress import Display
from ._result import Served
from ._rounding import CleanModel
from ._solve import Solution, Translation, solution_of


def serve(sectors: Mapping[str, object], centre: str, **options: Unpack[AgentOptions]) -> Served:
    """Answers the centre at the address `centre` until its run ends. The models stay in this process.

    `sectors` maps each sector's name to a PuLP problem, a Pyomo model, a linopy model or an `Lp`. A constraint that
    has a central constraint's name is the sector's share of it. The plan and the own rows' prices are written back
    into a tool's model. The options are those of `counterplan sector-agent`, such as `tls`, `methods` and `out`.
    On Ctrl-C the agent leaves, and the centre waits for it to come back.

    Raises:
        InputError: A model or a certificate cannot be used.
        UsageError: An option is wrong.
        RunError: The centre refuses the agent, is out of reach, or has failed.
    """
    given = given_options(options, AgentOptions)
    if not isinstance(sectors, Mapping) or not sectors:
        raise InputError("sectors must map the name of at least one sector to its model")
    translations = {str(name): _translation(model) for name, model in sectors.items()}
    models = {name: CleanModel(translation.arrays, has_shares=True) for name, translation in translations.items()}
    job = _engine.serve(given, str(centre), [(name, model.arrays) for name, model in models.items()])
    figures = follow(job, Display(None), None, stores=False)
    for position, (name, translation) in enumerate(translations.items()):
        translation.write_back(solution_of(figures, models[name], position, name))
    return Served(figures)


class _LpTranslation:
    def __init__(self, lp: Lp) -> None:
        self.arrays = arrays_of(lp)

    def write_back(self, solution: Solution) -> None:
        """An `Lp` has no place for a solution. The caller finds it in the tables of `Served`."""


def _translation(model: object) -> Translation:
    if isinstance(model, Lp):
        return _LpTranslation(model)
    for tool in (kind.__module__.partition(".")[0] for kind in type(model).__mro__):
        if tool in ("linopy", "pulp", "pyomo"):
            translation: Translation = importlib.import_module(f".{tool}", __package__)._Translation(model, named=True)
            return translation
    raise InputError(f"a sector's model must be a PuLP, Pyomo or linopy model, or an Lp, not a {type(model).__name__}")
