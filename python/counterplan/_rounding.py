"""Removes the rounding errors that a model picks up while Python computes its data.

The engine takes every number as exact. Left alone, sin(pi) = 1.2e-16 in a solar profile would let 6.5e17 MW of panels
meet the load at night, and 0.1 + 0.2 == 0.3 in fixed variables would make a model infeasible.
"""

from typing import Any

import numpy as np
import scipy.sparse

from ._errors import InputError
from ._lp import Arrays, Floats, Integers

# A coefficient below this is residue wherever it stands.
_CERTAIN_RESIDUE = 1e-12
# So is one up to this size in a row with ordinary coefficients. This is linopy's threshold; HiGHS's is 1e-9.
_LIKELY_RESIDUE = 1e-10
# Costs may all be tiny, so their threshold shrinks with the largest one, but by no more than this factor.
_LEAST_COST_SCALE = 1e-3
# A dropped coefficient was not residue if its term would have been this share of its row's absolute sum, or of 1.
_MATERIAL_TERM = 1e-4
# HiGHS's primal feasibility tolerance.
_ABSOLUTE_MISS = 1e-7
# The share of a large right-hand side by which the engine's own solutions may miss it.
_RELATIVE_MISS = 1e-10


class Cleaned:
    """A model without its rounding errors, in `arrays`.

    If it `has_shares`, some of its rows stand for central constraints, and their zero right-hand sides must stay zero.
    """

    def __init__(self, model: Arrays, *, has_shares: bool = False) -> None:
        shape = len(model.row_lower), len(model.objective)
        self._matrix = matrix = scipy.sparse.csr_array((model.values, model.columns, model.starts), shape, copy=True)
        sizes, rows = np.abs(matrix.data), np.repeat(np.arange(shape[0]), np.diff(matrix.indptr))
        is_likely = (sizes >= _CERTAIN_RESIDUE) & (sizes <= _LIKELY_RESIDUE * _row_scales(matrix)[rows])
        self._doubtful = rows[is_likely], matrix.indices[is_likely], matrix.data[is_likely]
        matrix.data[is_likely | (sizes < _CERTAIN_RESIDUE)] = 0
        matrix.eliminate_zeros()
        costs = np.abs(model.objective)
        row_lower, row_upper = _reachable_sides(matrix, model)
        if has_shares:
            row_lower[model.row_lower == 0], row_upper[model.row_upper == 0] = 0, 0
        self.arrays = model._replace(
            objective=np.where(
                costs < _CERTAIN_RESIDUE * np.clip(costs.max(), _LEAST_COST_SCALE, 1), 0, model.objective
            ),
            row_lower=row_lower,
            row_upper=row_upper,
            starts=matrix.indptr.astype(np.uint32),
            columns=matrix.indices.astype(np.uint32),
            values=matrix.data,
        )

    def check(self, levels: Floats) -> None:
        """Refuses a solution in which a dropped coefficient would have mattered."""
        rows, columns, values = self._doubtful
        terms = abs(self._matrix[rows]) @ np.abs(levels)
        for at in np.flatnonzero(np.abs(values * levels[columns]) > _MATERIAL_TERM * np.maximum(terms, 1))[:1]:
            column, row = _name(self.arrays.activities, "x", columns[at]), _name(self.arrays.constraints, "c", rows[at])
            raise InputError(
                f"the coefficient {values[at]:g} of {column} in {row} is as small as a rounding error, but it matters "
                f"where {column} is {levels[columns[at]]:g}; measure that variable in larger units, or make the "
                "coefficient zero"
            )


def _name(names: list[str] | Integers, letter: str, position: int) -> str:
    return names[position] if isinstance(names, list) else f"{letter}{names[position]}"


def _row_scales(matrix: Any) -> Floats:
    """Each row's largest coefficient, up to 1, so that a row written in tiny units gets tiny tolerances."""
    scales, is_filled = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    scales[is_filled] = np.minimum(1, np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][is_filled]))
    return scales


@np.errstate(invalid="ignore", over="ignore")  # The engine refuses NaN and misplaced infinities by name.
def _reachable_sides(matrix: Any, model: Arrays) -> tuple[Floats, Floats]:
    """The rows' sides, where each one that the variables' bounds miss within the tolerance is moved to meet them."""
    lower, upper = _implied_bounds(matrix, model)
    positive, negative = matrix.copy(), matrix.copy()
    positive.data[matrix.data < 0], negative.data[matrix.data > 0] = 0, 0
    positive.eliminate_zeros()
    negative.eliminate_zeros()
    least, most = positive @ lower + negative @ upper, positive @ upper + negative @ lower
    tolerance = _ABSOLUTE_MISS * _row_scales(matrix)

    def moved(side: Floats, reach: Floats, miss: Floats) -> Floats:
        is_slight = np.isfinite(miss) & (miss <= np.maximum(tolerance, _RELATIVE_MISS * np.abs(side)))
        return np.where((miss > 0) & is_slight, reach, side)

    return moved(model.row_lower, most, model.row_lower - most), moved(model.row_upper, least, least - model.row_upper)


def _implied_bounds(matrix: Any, model: Arrays) -> tuple[Floats, Floats]:
    """The variables' bounds, tightened by the rows with a single entry. PyPSA writes all its bounds as such rows."""
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    columns, values = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    ends = model.row_lower[rows] / values, model.row_upper[rows] / values
    lower, upper = model.lower.copy(), model.upper.copy()
    np.maximum.at(lower, columns, np.where(values > 0, *ends))
    np.minimum.at(upper, columns, np.where(values < 0, *ends))
    return lower, upper
