"""A linear programme in arrays."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass
class Lp:
    """A sector's model for `serve`: `objective @ x + constant`, with `row_lower <= matrix @ x <= row_upper`.

    A row that has a central constraint's name is the sector's share of it, and its limit is zero. An activity
    that the centre lists as shared is known by its name too. A bound is one number for all, or one for each.
    """

    objective: ArrayLike
    matrix: Any
    """Dense, or any of SciPy's sparse kinds."""
    _: KW_ONLY
    constraints: Sequence[str] | None = None
    """The rows' names; by default c0, c1 and so on."""
    activities: Sequence[str] | None = None
    """The columns' names; by default x0, x1 and so on."""
    row_lower: ArrayLike = -np.inf
    row_upper: ArrayLike = np.inf
    lower: ArrayLike = 0.0
    upper: ArrayLike = np.inf
    maximise: bool = False
    constant: float = 0.0
    integer: ArrayLike = False
    """For all activities or for each, whether it is an integer."""


class Arrays(NamedTuple):
    """A model as the engine takes it, with a CSR matrix. Numbers in place of names stand for x0, c0 and so on."""

    maximise: bool
    constant: float
    objective: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: Floats
    activities: list[str] | Integers
    constraints: list[str] | Integers
    integers: NDArray[np.uint32]


def arrays_of(lp: Lp) -> Arrays:
    """Checks the shapes and the names. The engine checks the values."""
    objective = floats(lp.objective, "objective")
    if objective.ndim != 1 or not objective.size:
        raise InputError(f"the objective must be a vector of at least one number; its shape is {objective.shape}")
    matrix = as_csr(lp.matrix, "matrix", objective.size)
    rows, columns = matrix.shape

    def vector(name: str, count: int) -> Floats:
        given = floats(getattr(lp, name), name)
        if given.shape not in ((), (count,)):
            raise InputError(f"{name} must be one number or {count} numbers; its shape is {given.shape}")
        return np.ascontiguousarray(np.broadcast_to(given, count))

    integer = vector("integer", columns)
    if not np.isin(integer, (0, 1)).all():
        raise InputError("integer takes True or False, for all activities or for each")
    return Arrays(
        bool(lp.maximise),
        float(lp.constant),
        np.ascontiguousarray(objective),
        vector("lower", columns),
        vector("upper", columns),
        vector("row_lower", rows),
        vector("row_upper", rows),
        matrix.indptr.astype(np.uint32),
        matrix.indices.astype(np.uint32),
        np.ascontiguousarray(matrix.data),
        _checked_names(lp.activities, "activities", columns),
        _checked_names(lp.constraints, "constraints", rows),
        np.flatnonzero(integer).astype(np.uint32),
    )


def floats(given: Any, name: str) -> Floats:
    try:
        if not np.iscomplexobj(given):
            return np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    raise InputError(f"{name} must be real, not complex")


def as_csr(given: Any, name: str, columns: int) -> Any:
    """A copy in CSR form, with repeated entries summed and zeros left out."""
    if not scipy.sparse.issparse(given):
        given = floats([] if given is None else given, name)
        given = given if given.size else np.empty((0, columns))
    elif np.iscomplexobj(given):
        raise InputError(f"{name} must be real, not complex")
    if given.ndim != 2 or given.shape[1] != columns:
        raise InputError(f"{name} must have two dimensions and {columns} columns; its shape is {given.shape}")
    matrix = scipy.sparse.csr_array(given, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _checked_names(given: Sequence[str] | None, what: str, count: int) -> list[str] | Integers:
    if given is None:
        return np.arange(count, dtype=np.int64)
    names = [str(name) for name in given]
    if len(names) != count:
        raise InputError(f"there are {count} {what}, but {len(names)} names for them")
    if len(set(names)) < count:
        raise InputError(f"several {what} have the name {Counter(names).most_common(1)[0][0]!r}")
    if "" in names:
        raise InputError(f"one of the {what} has an empty name")
    return names


def sparse_rows(rows: Iterable[Iterable[tuple[int, float]]], columns: Sequence[object]) -> Any:
    """A CSR matrix from each row's pairs of column and value. `columns` may grow while the rows are read."""
    starts, positions, values = [0], [], []
    for row in rows:
        for position, value in row:
            positions.append(position)
            values.append(value)
        starts.append(len(values))
    parts = floats(values, "a coefficient"), np.array(positions, dtype=np.int64), starts
    return scipy.sparse.csr_array(parts, shape=(len(starts) - 1, len(columns)))


def interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    """PuLP and Pyomo write `None` for an infinite bound."""
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


class Labels(NamedTuple):
    """The sectors' names, and each column's position among them, or -1."""

    names: list[str]
    of_column: Integers


def labels_of(given: Iterable[Hashable]) -> Labels:
    positions: dict[str, int] = {}
    of_column = [-1 if _is_no_sector(label) else positions.setdefault(str(label), len(positions)) for label in given]
    return Labels(list(positions), np.array(of_column, dtype=np.int64))


def _is_no_sector(label: Hashable) -> bool:
    """`None`, -1, NaN and pandas's NA stand for no sector."""
    try:
        return bool(label is None or label != label or label == -1)
    except TypeError:  # NA has no truth value.
        return True
