"""Solves a linopy model."""

from typing import Any, Unpack

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import constants

from ._errors import InputError, UsageError
from ._lp import Floats, Integers, Labels, Lp, arrays_of
from ._options import RunOptions
from ._solve import Solution, solve_arrays

__all__ = ["solve"]

_CONDITIONS = {
    "round-limit": "iteration_limit",
    "time-limit": "time_limit",
    "precision": "imprecise",
    "signal": "user_interrupt",
    "lost-agent": "resource_interrupt",
    "journal": "resource_interrupt",
}


def solve(model: linopy.Model, *, sectors: str | int | None = None, **options: Unpack[RunOptions]) -> tuple[str, str]:
    """Does what `model.solve()` does: fills in the solution and all duals, and returns the status and the condition.

    Args:
        sectors: The name of a dimension, such as "snapshot" or "scenario", each of whose values is a sector. A variable
            without that dimension follows its rows, and is shared if they are of several sectors. Or a number of
            sectors to search for.
        options: As for `counterplan.solve`. In the files of `out`, names are as in linopy's own: x0, c0 and so on.

    Raises:
        InputError: The model is not linear.
    """
    translation = _Translation(model, named=False)
    labels = _labels(model, sectors) if isinstance(sectors, str) else sectors
    model.reset_solution()
    return translation.write_back(solve_arrays(translation.arrays, labels, options))


class _Translation:
    def __init__(self, model: Any, *, named: bool) -> None:
        _refuse_what_is_no_lp(model)
        self._model, matrices = model, model.matrices
        self._columns, self._rows = matrices.vlabels.astype(np.int64), matrices.clabels.astype(np.int64)
        lp = Lp(matrices.c, matrices.A, lower=matrices.lb, upper=matrices.ub, maximise=model.objective.sense == "max")
        lp.integer = matrices.vtypes != "C"
        lp.row_lower = np.where(matrices.sense != "<", matrices.b, -np.inf)
        lp.row_upper = np.where(matrices.sense != ">", matrices.b, np.inf)
        if named:
            factors = [*(variable.solver_scaling for _, variable in model.variables.items()), model.objective.scaling]
            if any(np.any(factor != 1) for factor in factors + [row.scaling for _, row in model.constraints.items()]):
                raise InputError("a sector's model cannot use linopy's scaling, which would change its shares")
            lp.activities, lp.constraints = _names(model.variables), _names(model.constraints)
        self.arrays = arrays_of(lp)
        if not named:
            self.arrays = self.arrays._replace(activities=self._columns, constraints=self._rows)

    def write_back(self, solution: Solution) -> tuple[str, str]:
        model, found = self._model, None
        status = constants.Status.from_termination_condition(
            _CONDITIONS.get(solution.stopped_by or "", solution.status)
        )
        if solution.levels is not None and solution.objective is not None:
            found = constants.Solution(_by_label(solution.levels, self._columns, model.variables))
            found.objective = solution.objective
            if solution.prices is not None:
                found.dual = _by_label(solution.prices, self._rows, model.constraints)
        elif status.is_ok:
            # "ok" promises a solution.
            status.status = constants.SolverStatus.aborted
        ending: tuple[str, str] = model.assign_result(constants.Result(status, found, solver_name="counterplan"))
        return ending


def _refuse_what_is_no_lp(model: Any) -> None:
    if not isinstance(model, linopy.Model):
        raise InputError(f"expected a linopy.Model, not a {type(model).__name__}")
    if not hasattr(model, "assign_result"):
        raise UsageError(f"linopy {linopy.__version__} is too old; install 0.10 or later")
    parts = {
        "a quadratic objective": model.is_quadratic,
        "special ordered sets": len(model.variables.sos),
        "semi-continuous variables": len(model.variables.semi_continuous),
        "indicator constraints": any(row.is_indicator for _, row in model.constraints.items()),
    }
    if found := [name for name, is_there in parts.items() if is_there]:
        raise InputError(f"the model has {' and '.join(found)}; only linear programmes can be solved")
    if model.objective.expression.empty:
        raise InputError("the model has no objective; `model.add_objective(0 * x)` asks for any plan")


def _by_label(values: Floats, labels: Integers, container: Any) -> Floats:
    placed = np.full(max((item.range[1] for _, item in container.items()), default=0), np.nan)
    placed[labels] = values
    return placed


def _names(container: Any) -> list[str]:
    """Such as `timber`, or `timber[2030,north]`."""
    names = []
    for name, item in container.items():
        labels = item.labels
        is_active = item.active_row_mask() if hasattr(item, "active_row_mask") else labels.values.ravel() != -1
        if not labels.dims:
            names += [name] * int(is_active.sum())
            continue
        axes = [
            [",".join(map(str, at)) if isinstance(at, tuple) else str(at) for at in labels.get_index(dim)]
            for dim in labels.dims
        ]
        places = zip(*np.unravel_index(np.flatnonzero(is_active), labels.shape), strict=True)
        names += [f"{name}[{','.join(axis[at] for axis, at in zip(axes, place, strict=True))}]" for place in places]
    return names


def _labels(model: Any, dimension: str) -> Labels:
    positions: dict[str, int] = {}
    of_column, known = [], set()
    for _, variable in model.variables.items():
        labels = variable.labels
        known |= {*labels.dims, *labels.coords}
        own = xr.DataArray(-1)
        if dimension in labels.coords or dimension in labels.dims:
            codes, values = pd.factorize(labels[dimension].values.ravel())
            numbers = np.array([*(positions.setdefault(str(at), len(positions)) for at in pd.Index(values)), -1])
            own = xr.DataArray(numbers[codes].reshape(labels[dimension].shape), dims=labels[dimension].dims)
        of_column.append(own.variable.set_dims(labels.sizes).values[labels.values != -1])
    if dimension not in known:
        raise UsageError(f"no variable has the dimension {dimension!r}; there are {', '.join(sorted(map(str, known)))}")
    return Labels(list(positions), np.concatenate(of_column).astype(np.int64))
