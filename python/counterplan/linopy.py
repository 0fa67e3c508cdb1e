"""Solves a linopy model."""

import itertools
import logging
from typing import Any, Unpack

import linopy
import numpy as np
import pandas as pd
import scipy.sparse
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
    return translation.write_back(solve_arrays(translation.arrays, labels, options))


class _Translation:
    def __init__(self, model: Any, *, named: bool) -> None:
        _refuse_what_is_no_lp(model)
        self._model, matrices = model, model.matrices
        if matrices.A is not None and np.isnan(matrices.A.data).any():
            # This is how `model.solve()` drops the terms whose coefficients are missing.
            model.constraints.sanitize_zeros()
            matrices = model.matrices
        # The model's own list of row labels is a cache, which an edit can leave out of date.
        rows = [row.active_labels() for _, row in model.constraints.items()]
        self._empty_rows, empty_senses, empty_sides = _empty_rows(model)
        self._columns = matrices.vlabels.astype(np.int64)
        self._rows = np.concatenate([*rows, self._empty_rows], dtype=np.int64)
        matrix = scipy.sparse.csr_array((0, 0) if matrices.A is None else matrices.A)
        matrix.resize(len(self._rows), len(self._columns))
        senses, sides = np.r_[matrices.sense, empty_senses], np.r_[matrices.b, empty_sides]
        lp = Lp(matrices.c, matrix, lower=matrices.lb, upper=matrices.ub, maximise=model.objective.sense == "max")
        lp.integer = matrices.vtypes != "C"
        lp.row_lower, lp.row_upper = np.where(senses != "<", sides, -np.inf), np.where(senses != ">", sides, np.inf)
        if named:
            factors = [*(variable.solver_scaling for _, variable in model.variables.items()), model.objective.scaling]
            if any(np.any(factor != 1) for factor in factors + [row.scaling for _, row in model.constraints.items()]):
                raise InputError("a sector's model cannot use linopy's scaling, which would change its shares")
            lp.activities = _names(model.variables, self._columns)
            lp.constraints = _names(model.constraints, self._rows)
        self.arrays = arrays_of(lp)
        if not named:
            self.arrays = self.arrays._replace(activities=self._columns, constraints=self._rows)
        model.reset_solution()
        model.solver = None

    def write_back(self, solution: Solution) -> tuple[str, str]:
        model, found = self._model, constants.Solution()
        status = constants.Status.from_termination_condition(
            _CONDITIONS.get(solution.stopped_by or "", solution.status)
        )
        # linopy and PyPSA read the solution if, and only if, the status is "ok".
        if solution.levels is not None:
            status.status, found.objective = constants.SolverStatus.ok, solution.objective
            found.primal = _by_label(solution.levels, self._columns, model.variables)
            if solution.prices is not None:
                found.dual = _by_label(solution.prices, self._rows, model.constraints)
        elif status.is_ok:
            status.status = constants.SolverStatus.aborted
        if solution.status == "infeasible" and self._empty_rows.size:
            logging.getLogger("counterplan").warning(
                "all variables of the row %s are masked, and zero does not meet it; to leave it out, mask the row too",
                _names(model.constraints, self._empty_rows[:1])[0],
            )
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


def _empty_rows(model: Any) -> tuple[Integers, Any, Floats]:
    """The labels, senses and right-hand sides of the rows whose variables are all masked, unless zero meets them.

    linopy leaves such rows out of its matrices, although 0 >= 9 makes the model infeasible.
    """
    found = [(np.empty(0, np.int64), np.empty(0, "U1"), np.empty(0))]
    for _, row in model.constraints.items():
        labels = row.labels.values.ravel()
        active = np.flatnonzero(labels != -1)
        if len(active) > (filled := row.active_row_mask()).sum():
            empty = active[~filled[active]]
            senses, sides = row.sign.values.ravel()[empty].astype("U1"), row.rhs.values.ravel()[empty]
            is_broken = ((senses != "<") & (sides > 0)) | ((senses != ">") & (sides < 0))
            found.append((labels[empty][is_broken], senses[is_broken], sides[is_broken]))
    labels, senses, sides = map(np.concatenate, zip(*found, strict=True))
    return labels, senses, sides


def _label_count(container: Any) -> int:
    return int(max((item.range[1] for _, item in container.items()), default=0))


def _by_label(values: Floats, labels: Integers, container: Any) -> Floats:
    placed = np.full(_label_count(container), np.nan)
    placed[labels] = values
    return placed


def _names(container: Any, wanted: Integers) -> list[str]:
    """The names of these labels, such as `timber` or `timber[2030,north]`."""
    names = np.empty(_label_count(container), dtype=object)
    for name, item in container.items():
        labels = item.labels
        axes = [
            [",".join(map(str, at)) if isinstance(at, tuple) else str(at) for at in labels.get_index(dim)]
            for dim in labels.dims
        ]
        is_active = labels.values.ravel() != -1
        places = itertools.compress(itertools.product(*axes), is_active)
        names[labels.values.ravel()[is_active]] = [f"{name}[{','.join(place)}]" if axes else name for place in places]
    return list(names[wanted])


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
