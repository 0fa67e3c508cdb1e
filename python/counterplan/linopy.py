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

from ._enums import Status, StopReason
from ._errors import InputError, UsageError
from ._lp import Floats, Integers, Labels, Lp, arrays_of
from ._options import RunOptions
from ._rounding import FEASIBILITY_TOLERANCE
from ._solve import Solution, solve_arrays

__all__ = ["solve"]

# A verdict has the same name in linopy.
_CONDITIONS: dict[str, str] = {
    StopReason.ROUND_LIMIT: "iteration_limit",
    StopReason.TIME_LIMIT: "time_limit",
    StopReason.PRECISION: "imprecise",
    StopReason.SIGNAL: "user_interrupt",
    StopReason.LOST_AGENT: "resource_interrupt",
    StopReason.JOURNAL: "resource_interrupt",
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
    labels = _sectors_by(model, sectors) if isinstance(sectors, str) else sectors
    return translation.write_back(solve_arrays(translation.arrays, labels, options))


class _Translation:
    def __init__(self, model: Any, *, named: bool) -> None:
        _check_supported(model)
        self._model, matrices = model, model.matrices
        if matrices.A is not None and np.isnan(matrices.A.data).any():
            # This is how `model.solve()` drops the terms whose coefficients are missing.
            model.constraints.sanitize_zeros()
            matrices = model.matrices
        # The model's own list of row labels is a cache, which an edit can leave out of date.
        rows = [row.active_labels() for _, row in model.constraints.items()]
        self._empty_rows, empty_senses, empty_rhs = _violated_empty_rows(model)
        self._columns = matrices.vlabels.astype(np.int64)
        self._rows = np.concatenate([*rows, self._empty_rows], dtype=np.int64)
        matrix = scipy.sparse.csr_array((0, 0) if matrices.A is None else matrices.A)
        matrix.resize(len(self._rows), len(self._columns))
        senses, rhs = np.r_[matrices.sense, empty_senses], np.r_[matrices.b, empty_rhs]
        lp = Lp(matrices.c, matrix, lower=matrices.lb, upper=matrices.ub, maximise=model.objective.sense == "max")
        lp.integer = matrices.vtypes != "C"
        lp.row_lower, lp.row_upper = np.where(senses != "<", rhs, -np.inf), np.where(senses != ">", rhs, np.inf)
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
        model, values = self._model, constants.Solution()
        status = constants.Status.from_termination_condition(_CONDITIONS.get(solution.termination, solution.status))
        # linopy and PyPSA read the solution if, and only if, the status is "ok".
        if solution.primal is not None:
            status.status, values.objective = constants.SolverStatus.ok, solution.objective
            values.primal = _by_label(solution.primal, self._columns, model.variables)
            if solution.duals is not None:
                values.dual = _by_label(solution.duals, self._rows, model.constraints)
        elif status.is_ok:
            status.status = constants.SolverStatus.aborted
        if solution.status == Status.INFEASIBLE and self._empty_rows.size:
            logging.getLogger("counterplan").warning(
                "all variables of the row %s are masked, so it cannot be met; to leave it out, mask the row too",
                _names(model.constraints, self._empty_rows[:1])[0],
            )
        model.assign_result(constants.Result(status, values, solver_name="counterplan"))
        return model.status, model.termination_condition


def _check_supported(model: Any) -> None:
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
    if found := [name for name, is_present in parts.items() if is_present]:
        raise InputError(f"the model has {' and '.join(found)}; only linear programmes can be solved")
    if model.objective.expression.empty:
        raise InputError("the model has no objective; `model.add_objective(0 * x)` asks for any feasible solution")


def _violated_empty_rows(model: Any) -> tuple[Integers, Any, Floats]:
    """The labels, senses and right-hand sides of the rows whose variables are all masked, and which zero violates.

    linopy leaves such rows out of its matrices, although 0 >= 9 makes the model infeasible.
    """
    found = [(np.empty(0, np.int64), np.empty(0, "U1"), np.empty(0))]
    for _, row in model.constraints.items():
        labels = row.labels.values.ravel()
        active = np.flatnonzero(labels != -1)
        if len(active) > (has_terms := row.active_row_mask()).sum():
            empty = active[~has_terms[active]]
            senses, rhs = row.sign.values.ravel()[empty].astype("U1"), row.rhs.values.ravel()[empty]
            violation = np.select([senses == "<", senses == ">"], [-rhs, rhs], np.abs(rhs))
            is_violated = violation > FEASIBILITY_TOLERANCE
            found.append((labels[empty][is_violated], senses[is_violated], rhs[is_violated]))
    labels, senses, rhs = map(np.concatenate, zip(*found, strict=True))
    return labels, senses, rhs


def _label_count(container: Any) -> int:
    """A `container` is `model.variables` or `model.constraints`. A label is linopy's number for one of its entries."""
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


def _sectors_by(model: Any, dimension: str) -> Labels:
    """Makes each value of the dimension a sector."""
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
