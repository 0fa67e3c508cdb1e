"""Removes the rounding errors that a model picks up while Python computes its data.

The engine takes every number as exact. Left alone, sin(pi) = 1.2e-16 in a solar profile would let 6.5e17 MW of panels
meet the load at night, and 0.1 + 0.2 == 0.3 in fixed variables would make a model infeasible.
"""

from typing import Any

import numpy as np
import scipy.sparse

from ._errors import InputError
from ._lp import Arrays, Floats, Integers

# HiGHS's primal feasibility tolerance.
FEASIBILITY_TOLERANCE = 1e-7
# The engine's own solutions may miss a large right-hand side by this fraction of it.
_RELATIVE_TOLERANCE = 1e-10
# A coefficient below this is always taken for a rounding error.
_NEGLIGIBLE = 1e-12
# So is one up to this size in a row with ordinary coefficients. This is linopy's threshold; HiGHS's is 1e-9.
_PROBABLY_NEGLIGIBLE = 1e-10
# Costs may all be tiny, so their threshold shrinks with the largest one, but by no more than this factor.
_MIN_COST_SCALE = 1e-3
# A dropped coefficient mattered if its term would have been this fraction of its row's absolute sum, or of 1.
_SIGNIFICANT_TERM = 1e-4


class CleanModel:
    """Holds a model without its rounding errors, in `arrays`.

    If it `has_shares`, some of its rows stand for central constraints, and their zero right-hand sides must stay zero.
    """

    def __init__(self, model: Arrays, *, has_shares: bool = False) -> None:
        shape = len(model.row_lower), len(model.objective)
        self._matrix = matrix = scipy.sparse.csr_array((model.values, model.columns, model.starts), shape, copy=True)
        sizes, rows = np.abs(matrix.data), np.repeat(np.arange(shape[0]), np.diff(matrix.indptr))
        is_doubtful = (sizes >= _NEGLIGIBLE) & (sizes <= _PROBABLY_NEGLIGIBLE * _row_scales(matrix)[rows])
        self._doubtful = rows[is_doubtful], matrix.indices[is_doubtful], matrix.data[is_doubtful]
        matrix.data[is_doubtful | (sizes < _NEGLIGIBLE)] = 0
        matrix.eliminate_zeros()
        costs = np.abs(model.objective)
        min_cost = _NEGLIGIBLE * np.clip(costs.max(), _MIN_COST_SCALE, 1)
        row_lower, row_upper = _relaxed_row_bounds(matrix, model)
        if has_shares:
            row_lower[model.row_lower == 0], row_upper[model.row_upper == 0] = 0, 0
        self.arrays = model._replace(
            objective=np.where(costs < min_cost, 0, model.objective),
            row_lower=row_lower,
            row_upper=row_upper,
            starts=matrix.indptr.astype(np.uint32),
            columns=matrix.indices.astype(np.uint32),
            values=matrix.data,
        )

    def check_dropped_coefficients(self, primal: Floats) -> None:
        """Refuses a solution in which a dropped coefficient would have mattered."""
        rows, columns, values = self._doubtful
        row_sums = abs(self._matrix[rows]) @ np.abs(primal)
        matters = np.abs(values * primal[columns]) > _SIGNIFICANT_TERM * np.maximum(row_sums, 1)
        if matters.any():
            at = matters.argmax()
            column, row = _name(self.arrays.activities, "x", columns[at]), _name(self.arrays.constraints, "c", rows[at])
            raise InputError(
                f"the coefficient {values[at]:g} of {column} in {row} is as small as a rounding error, but it matters "
                f"where {column} is {primal[columns[at]]:g}; measure that variable in larger units, or make the "
                "coefficient zero"
            )


def _name(names: list[str] | Integers, prefix: str, position: int) -> str:
    return names[position] if isinstance(names, list) else f"{prefix}{names[position]}"


def _row_scales(matrix: Any) -> Floats:
    """Each row's largest coefficient, up to 1, so that a row written in tiny units gets tiny tolerances."""
    scales, has_entries = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    scales[has_entries] = np.minimum(1, np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][has_entries]))
    return scales


@np.errstate(invalid="ignore", over="ignore")  # The engine refuses NaN and misplaced infinities, and names them.
def _relaxed_row_bounds(matrix: Any, model: Arrays) -> tuple[Floats, Floats]:
    """The rows' bounds. One that the variables' bounds miss by no more than the tolerance is moved to meet them."""
    lower, upper = _implied_bounds(matrix, model)
    positive, negative = matrix.copy(), matrix.copy()
    positive.data[matrix.data < 0], negative.data[matrix.data > 0] = 0, 0
    # A stored zero times an infinite bound would be NaN.
    positive.eliminate_zeros()
    negative.eliminate_zeros()
    lowest, highest = positive @ lower + negative @ upper, positive @ upper + negative @ lower
    tolerance = FEASIBILITY_TOLERANCE * _row_scales(matrix)

    def relaxed(bound: Floats, attainable: Floats, violation: Floats) -> Floats:
        is_small = np.isfinite(violation) & (violation <= np.maximum(tolerance, _RELATIVE_TOLERANCE * np.abs(bound)))
        return np.where((violation > 0) & is_small, attainable, bound)

    return (
        relaxed(model.row_lower, highest, model.row_lower - highest),
        relaxed(model.row_upper, lowest, lowest - model.row_upper),
    )


def _implied_bounds(matrix: Any, model: Arrays) -> tuple[Floats, Floats]:
    """The variables' bounds, tightened by the singleton rows. PyPSA writes all its bounds as such rows."""
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    columns, values = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    bounds = model.row_lower[rows] / values, model.row_upper[rows] / values
    lower, upper = model.lower.copy(), model.upper.copy()
    np.maximum.at(lower, columns, np.where(values > 0, *bounds))
    np.minimum.at(upper, columns, np.where(values < 0, *bounds))
    return lower, upper
