"""What a run, or an agent, hands back."""

import html
import json
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from . import _engine
from ._enums import Method, Solver, Status, StopReason

# A pandas DataFrame, or without pandas a structured NumPy array.
Table = Any


def _table(lines: list[tuple[str, list[str], list[bytearray]]], titles: list[str]) -> Table:
    sectors = np.array([sector for sector, _, _ in lines], dtype=object)
    columns: list[Any] = [
        np.repeat(sectors, [len(names) for _, names, _ in lines]),
        np.array([name for _, names, _ in lines for name in names], dtype=object),
    ]
    columns += [np.frombuffer(bytearray().join(line[2][at] for line in lines)) for at in range(len(titles) - 2)]
    try:
        import pandas
    except ImportError:
        table = np.empty(len(columns[0]), dtype=[(title, of.dtype) for title, of in zip(titles, columns, strict=True)])
        for title, column in zip(titles, columns, strict=True):
            table[title] = column
        return table
    return pandas.DataFrame(dict(zip(titles, columns, strict=True)))


def ending_of(figures: _engine.Figures) -> tuple[Status, StopReason | None]:
    return Status(figures.status), StopReason(figures.stopped_by) if figures.stopped_by else None


class Conflict(NamedTuple):
    """Rows and bounds that cannot all hold."""

    rows: list[str]
    bounds: list[str]
    """The activities whose bounds take part."""
    irreducible: bool
    """Whether the rest can be met if any one of them is dropped, which makes it an IIS."""


class _Tables:
    status: Status
    """`optimal`, `infeasible`, `unbounded` or `stopped`."""
    stopped_by: StopReason | None
    """Why it stopped: `round-limit`, `time-limit`, `signal` (also for a callback), `precision`, and so on."""

    def __init__(self, figures: _engine.Figures) -> None:
        self._figures = figures
        self.status, self.stopped_by = ending_of(figures)

    @cached_property
    def plan(self) -> Table:
        """sector, activity, level, reduced_cost. Empty without a plan. Shared activities are the `centre`'s."""
        lines = self._figures.activities() if self.status in ("optimal", "stopped") else []
        return _table(lines, ["sector", "activity", "level", "reduced_cost"])

    @cached_property
    def prices(self) -> Table:
        """sector, constraint, price: the change in the optimum for a unit of each row's right-hand side.

        The central constraints are the `centre`'s. Empty without a bound.
        """
        lines = self._figures.constraints() if self.status in ("optimal", "stopped") else []
        return _table(lines, ["sector", "constraint", "price"])

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds every table."""
        for kind in type(self).__mro__:
            for name in (name for name, member in vars(kind).items() if isinstance(member, cached_property)):
                getattr(self, name)
        return {name: value for name, value in vars(self).items() if name != "_figures"}


class Served(_Tables):
    """How the run ended, with the plan and the own rows' prices of the sectors that were served."""

    def __repr__(self) -> str:
        return f"<counterplan.Served: {self.status}>"


class Result(_Tables):
    """A run's verdict and figures, which have the sign of the model's own objective.

    The tables are pandas data frames, or without pandas structured NumPy arrays with the same columns.
    """

    def __init__(self, figures: _engine.Figures) -> None:
        super().__init__(figures)
        self.record: dict[str, Any] = json.loads(figures.json)
        """All that `result.json` holds, such as the sample, or why there is no plan."""
        self.objective: float | None = self.record["objective"]
        """The value of the plan, if there is one."""
        self.bound: float | None = self.record["bound"]
        """A value that no plan can beat, if one is known."""
        self.gap: float | None = self.record["gap"]
        self.rounds: int = self.record["rounds"]
        self.seconds: float = self.record["seconds"]
        self._summary = figures.summary

    @property
    def method(self) -> Method | Solver:
        """The method or the solver that gave the result."""
        name = self.record["method"]
        return Method(name) if name in list(Method) else Solver(name)

    @property
    def conflict(self) -> Conflict | None:
        """Why an infeasible model has no plan. It is `None` if only the integers are to blame."""
        return Conflict(**self.record["conflict"]) if "conflict" in self.record else None

    @cached_property
    def ray(self) -> Table:
        """sector, activity, rate: a direction in which an unbounded model gains without end. Otherwise empty."""
        lines = self._figures.activities() if self.status == Status.UNBOUNDED else []
        rates = [(sector, names, figures[1:]) for sector, names, figures in lines]
        table = _table(rates, ["sector", "activity", "rate"])
        return table[np.abs(table["rate"]) > 0]

    @cached_property
    def quotas(self) -> Table:
        """sector, constraint, quota, shadow_price: each sector's share of each central constraint."""
        return _table(self._figures.quotas(), ["sector", "constraint", "quota", "shadow_price"])

    @cached_property
    def report(self) -> str:
        """The page that `report.html` holds."""
        return self._figures.report()

    def __str__(self) -> str:
        return self._summary

    def __repr__(self) -> str:
        return f"<counterplan.Result: {self.status}, objective {self.objective}>"

    def _repr_html_(self) -> str:
        # The frame keeps the page's style and the notebook's apart.
        style = "width: 100%; height: 40em; border: 0"
        return f'<iframe sandbox title="The report" style="{style}" srcdoc="{html.escape(self.report)}"></iframe>'
