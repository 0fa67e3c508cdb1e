"""SciPy's `linprog`."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from ._enums import Status, StopReason
from ._errors import InputError, UsageError
from ._lp import Floats, Integers, Labels, Lp, arrays_of, as_csr, floats, labels_of
from ._options import RunOptions
from ._solve import Solution, solve_arrays

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")
_SCIPY_OPTIONS = {"maxiter": "max_rounds", "disp": "progress", "ipm_optimality_tolerance": "gap"}
_STATUSES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    StopReason.ROUND_LIMIT: (1, "Iteration limit reached."),
    StopReason.TIME_LIMIT: (1, "Time limit reached."),
    StopReason.SIGNAL: (1, "The callback stopped the run."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
}


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "auto",
    callback: Callable[[OptimizeResult], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    *,
    sectors: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimises `c @ x`, with `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and `x` within `bounds`.

    It takes and returns what `scipy.optimize.linprog` does, marginals included. The matrices may be sparse.

    Args:
        method: One of Counterplan's. Any of SciPy's stands for `auto`.
        callback: Gets each round as `nit`, `fun`, `bound` and `gap`, but no `x`. It may raise StopIteration.
        options: SciPy's `maxiter`, `time_limit`, `mip_rel_gap` and `disp`, or those of `solve`. Any other is
            ignored, with a warning.
        x0: Ignored, with a warning.
        integrality: For all columns or for each, 0 (continuous), 1 (integer), 2 (semi-continuous) or 3
            (semi-integer). The last two need finite bounds. With integers, the marginals are those of the LP in which
            they are fixed.
        sectors: A label for each column. A row whose columns have several is central. A column labelled `None` or
            -1 follows its rows, and is shared if they are of several sectors.

    Raises:
        InputError: The shapes do not fit, or a value is NaN or infinite.
        UsageError: An option is wrong.
    """
    costs = _vector(c, "c")
    if not costs.size:
        raise InputError("c is empty, so there is nothing to solve for")
    (A_ub, b_ub), (A_eq, b_eq) = _rows(A_ub, b_ub, "ub", costs.size), _rows(A_eq, b_eq, "eq", costs.size)
    lower, upper = _bounds(bounds, costs.size)
    kinds = _integrality(integrality, costs.size)
    if x0 is not None:
        warnings.warn("x0 is ignored", OptimizeWarning, stacklevel=2)
    lp = Lp(costs, scipy.sparse.vstack([A_ub, A_eq]), lower=lower, upper=upper, integer=kinds % 2)
    lp.row_lower, lp.row_upper = np.r_[np.full_like(b_ub, -np.inf), b_eq], np.r_[b_ub, b_eq]
    options = dict(options or {})
    mip_gap = options.pop("mip_rel_gap", None)
    run_options, semi_continuous = _options(method, callback, options), np.flatnonzero(kinds >= 2)
    labels = _labels(sectors, costs.size, semi_continuous)
    if np.isposinf(lower).any() or np.isneginf(upper).any():
        return _result(Solution(Status.INFEASIBLE), lp, len(b_ub))
    arrays = arrays_of(_with_indicators(lp, semi_continuous) if semi_continuous.size else lp)
    solution = solve_arrays(arrays, labels, run_options, mip_gap)
    result = _result(solution, lp, len(b_ub))
    if solution.nodes is not None:
        result.update(mip_node_count=solution.nodes, mip_dual_bound=solution.bound, mip_gap=solution.gap)
    return result


def _integrality(given: ArrayLike | None, columns: int) -> Floats:
    kinds = _vector(0 if given is None else given, "integrality")
    if kinds.size not in (1, columns) and kinds.any():
        raise InputError(f"integrality must have one value or {columns}, but has {kinds.size}")
    if not np.isin(kinds, (0, 1, 2, 3)).all():
        raise UsageError("integrality must be 0, 1, 2 or 3")
    return np.broadcast_to(kinds if kinds.any() else 0.0, columns)


def _with_indicators(lp: Lp, columns: Integers) -> Lp:
    """Makes these columns semi-continuous: each gets a binary column z, and the rows lower z <= x <= upper z."""
    lower, upper, count = np.array(lp.lower), np.array(lp.upper), len(columns)
    bounds = np.r_[lower[columns], upper[columns]]
    if not np.isfinite(bounds).all():
        unbounded = np.tile(columns, 2)[~np.isfinite(bounds)][0]
        raise InputError(f"x[{unbounded}] is semi-continuous or semi-integer, so it needs finite bounds")
    rows, zeros, ones = np.arange(2 * count), np.zeros(count), np.ones(count)
    selection = scipy.sparse.csr_array((np.r_[ones, ones], (rows, np.tile(columns, 2))), (2 * count, len(lower)))
    indicators = scipy.sparse.csr_array((-bounds, (rows, rows % count)))
    lower[columns], upper[columns] = np.minimum(lower[columns], 0), np.maximum(upper[columns], 0)
    return Lp(
        np.r_[lp.objective, zeros],
        scipy.sparse.bmat([[lp.matrix, None], [selection, indicators]]),
        row_lower=np.r_[lp.row_lower, zeros, -np.inf * ones],
        row_upper=np.r_[lp.row_upper, np.inf * ones, zeros],
        lower=np.r_[lower, zeros],
        upper=np.r_[upper, ones],
        integer=np.r_[lp.integer, ones],
    )


def _check_finite(values: Floats, name: str) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"{name} must not hold NaN, None or an infinity")


def _vector(given: Any, name: str) -> Floats:
    vector = np.atleast_1d(floats([] if given is None else given, name).squeeze())
    if vector.ndim != 1 and vector.size:
        raise InputError(f"{name} must have one dimension; its shape is {vector.shape}")
    _check_finite(vector, name)
    return vector.ravel()


def _rows(given: Any, rhs: ArrayLike | None, kind: str, columns: int) -> tuple[Any, Floats]:
    matrix, vector = as_csr(given, f"A_{kind}", columns), _vector(rhs, f"b_{kind}")
    _check_finite(matrix.data, f"A_{kind}")
    if vector.size != matrix.shape[0]:
        raise InputError(f"b_{kind} has {vector.size} values, but A_{kind} has {matrix.shape[0]} rows")
    return matrix, vector


def _bounds(given: Any, columns: int) -> tuple[Floats, Floats]:
    """As in SciPy, `None` and NaN stand for no bound."""
    if hasattr(given, "lb"):
        given = np.column_stack(np.broadcast_arrays(given.lb, given.ub))
    pairs = np.atleast_2d(floats([] if given is None else given, "bounds"))
    if pairs.shape in ((1, 2), (2, 1)) or not pairs.size:
        pairs = np.tile(pairs.ravel() if pairs.size else [0, np.inf], (columns, 1))
    if pairs.shape != (columns, 2):
        raise InputError(f"bounds must be one pair, or {columns} of them; its shape is {pairs.shape}")
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    return lower, upper


def _labels(sectors: ArrayLike | None, columns: int, semi_continuous: Integers) -> Labels | None:
    """The binary column of a semi-continuous one is in the same sector."""
    if sectors is None:
        return None
    given = np.asarray(sectors, dtype=object)
    if given.shape != (columns,):
        raise InputError(f"sectors must have a label for each of the {columns} columns; its shape is {given.shape}")
    return labels_of(np.r_[given, given[semi_continuous]])


def _options(method: str, callback: Callable[[OptimizeResult], object] | None, given: Mapping[str, Any]) -> RunOptions:
    options: Any = {"progress": False} | {_SCIPY_OPTIONS.get(name, name): value for name, value in given.items()}
    if unknown := [name for name in options if name not in RunOptions.__annotations__]:
        warnings.warn(f"these options are ignored: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    options = {name: value for name, value in options.items() if name not in unknown}
    if str(method).lower() not in (*_SCIPY_METHODS, "auto"):
        options["method"] = method
    if callback:
        options["callback"] = lambda now: callback(
            OptimizeResult(nit=now.round, fun=now.objective, bound=now.bound, gap=now.gap)
        )
    checked: RunOptions = options
    return checked


def _result(solution: Solution, lp: Lp, inequalities: int) -> OptimizeResult:
    status, message = _STATUSES.get(solution.termination, (4, f"The run was stopped ({solution.termination})."))
    rows, columns = lp.matrix.shape
    found = (solution.primal, columns), (solution.duals, rows), (solution.reduced_costs, columns)
    x, duals, costs = (None if values is None else values[:count] for values, count in found)
    residuals: list[Any] = [None] * 4
    marginals: list[Any] = [None] * 4
    if x is not None:
        residuals = [*np.split(lp.row_upper - lp.matrix @ x, [inequalities]), x - lp.lower, lp.upper - x]  # type: ignore[operator]
    if duals is not None and costs is not None:
        at_lower, at_upper = (costs > 0) & np.isfinite(lp.lower), (costs < 0) & np.isfinite(lp.upper)
        marginals = [*np.split(duals, [inequalities]), np.where(at_lower, costs, 0.0), np.where(at_upper, costs, 0.0)]
    parts = zip(("ineqlin", "eqlin", "lower", "upper"), residuals, marginals, strict=True)
    return OptimizeResult(
        x=x,
        fun=solution.objective,
        slack=residuals[0],
        con=residuals[1],
        status=status,
        success=status == 0,
        message=message,
        nit=solution.rounds,
        crossover_nit=0,
        **{name: OptimizeResult(residual=residual, marginals=marginal) for name, residual, marginal in parts},
    )
