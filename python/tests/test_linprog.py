"""`linprog` beside SciPy's."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from conftest import blocks, near

import counterplan
from counterplan import InputError, UsageError, linprog

KINDS = [np.asarray, np.ndarray.tolist, scipy.sparse.csr_array, scipy.sparse.coo_matrix, scipy.sparse.csc_array]


def problem(seed):
    random = np.random.default_rng(seed)
    columns, inequalities, equations = random.integers(1, 14), random.integers(0, 10), random.integers(0, 4)

    def draw(*shape):
        # Small whole numbers make a problem degenerate.
        return random.standard_normal(shape) if seed % 3 else random.integers(-3, 4, shape).astype(float)

    upper, equal = (draw(rows, columns) * (random.random((rows, columns)) < 0.6) for rows in (inequalities, equations))
    point, noise = random.uniform(0, 2, columns), float(seed % 4 == 1)
    pairs = [(0, None), (0, None), (None, None), (-1, 3), (None, 2), (0, 2)]
    arguments = {"c": draw(columns), "bounds": [pairs[at] for at in random.integers(len(pairs), size=columns)]}
    if inequalities:
        sides = upper @ point + random.random(inequalities) - 3 * noise * random.random(inequalities)
        arguments |= {"A_ub": KINDS[seed % 5](upper), "b_ub": sides}
    if equations:
        arguments |= {"A_eq": KINDS[seed % 5](equal), "b_eq": equal @ point + noise * draw(equations)}
    return arguments, upper, equal


def scipys(arguments):
    """HiGHS's presolve may call an unbounded problem infeasible."""
    return scipy.optimize.linprog(**arguments, options={"presolve": False})


@pytest.mark.parametrize("divides", [False, True])
def test_it_agrees_with_scipy_on_500_problems(divides):
    seen = Counter()
    for seed in range(500):
        arguments, upper, equal = problem(seed)
        sectors = np.arange(len(arguments["c"])) % 3 if divides else None
        ours, theirs = linprog(**arguments, sectors=sectors), scipys(arguments)
        seen[theirs.status] += 1
        assert (ours.status, ours.success) == (theirs.status, theirs.success), seed
        assert set(theirs) - {"mip_node_count", "mip_dual_bound", "mip_gap"} <= set(ours)
        if theirs.status:
            assert ours.x is ours.fun is ours.ineqlin.marginals is None
            continue
        assert ours.fun == near(theirs.fun, 2e-6), seed
        assert ours.slack == near(arguments.get("b_ub", []) - upper @ ours.x, 1e-9)
        assert min([*ours.slack, *-abs(ours.con), *ours.lower.residual, *ours.upper.residual]) > -1e-5, seed
        # Where the marginals are not unique, they must still prove the optimum.
        parts = [ours.ineqlin, ours.eqlin, ours.lower, ours.upper]
        charged = upper.T @ parts[0].marginals + equal.T @ parts[1].marginals + parts[2].marginals + parts[3].marginals
        assert charged == near(arguments["c"]), seed
        assert max([*parts[0].marginals, *-parts[2].marginals, *parts[3].marginals]) < 1e-6, seed
        idle = sum(abs(part.marginals[part.marginals != 0]) @ abs(part.residual[part.marginals != 0]) for part in parts)
        assert idle < 1e-5 * max(1, abs(ours.fun)), seed
    assert min(seen[status] for status in (0, 2, 3)) > 50


@pytest.mark.parametrize("method", ["auto", "highs", "potential", "proposals"])
def test_unique_levels_and_marginals_are_scipys(method):
    for seed in range(20):
        costs, matrix, sides, sectors = blocks(seed)
        arguments = costs, matrix[:-1], sides[:-1], matrix[-1:], sides[-1:] / 2, (0, 3)
        ours, theirs = linprog(*arguments, method=method, sectors=sectors), scipy.optimize.linprog(*arguments)
        assert ours.x == near(theirs.x, 1e-3)
        for part in ("ineqlin", "eqlin", "lower", "upper"):
            assert ours[part].marginals == near(theirs[part].marginals, 1e-3)
            assert ours[part].residual == near(theirs[part].residual, 1e-3)


@pytest.mark.parametrize("missing", [None, -1, np.nan, pd.NA])
def test_a_column_without_a_label_follows_its_rows(missing):
    found = linprog([-1, -2, -3], [[1, 1, 0], [0, 0, 1]], [1, 1], sectors=["a", missing, "b"], options={"out": "plan"})
    assert found.fun == near(-5) and list(pd.read_csv("plan/plan.csv").sector) == ["a", "a", "b"]


def test_scipys_options_mean_what_they_do_there():
    costs, matrix, sides, sectors = blocks(0)
    options = {"mip_rel_gap": 0.5, "time_limit": np.inf}
    ours = linprog(costs, matrix, sides, method="proposals", sectors=sectors, options=options)
    assert ours.fun == near(scipy.optimize.linprog(costs, matrix, sides, options=options).fun, 2e-6)
    assert 1e-4 < linprog(costs, matrix, sides, integrality=1, options=options).mip_gap <= 0.5


def test_a_limit_and_a_callback_stop_it():
    costs, matrix, sides, _ = blocks(0)
    stopped, seen = linprog(costs, matrix, sides, method="potential", options={"maxiter": 1}), []
    assert (stopped.status, stopped.success, stopped.nit) == (1, False, 1)

    def follow(now):
        seen.append(now.nit)
        if now.nit == 2:
            raise StopIteration

    assert linprog(costs, matrix, sides, method="potential", callback=follow).status == 1 and seen[:2] == [1, 2]


@pytest.mark.parametrize(
    "arguments",
    [
        {"c": [1, -1], "bounds": (0, 4)},
        {"c": [1, -1], "bounds": [(3, 2), (0, 1)]},
        {"c": [1, -1]},
        {"c": 2, "bounds": (1.5, None)},
        {"c": [1, 1], "bounds": None, "A_ub": [[0, 0]], "b_ub": [-1]},
        {"c": [[1], [2]], "A_eq": [[1, 1]], "b_eq": 3},
        {"c": [0, 0], "A_ub": np.empty((0, 2)), "b_ub": []},
        {"c": [-1, -1], "bounds": np.array([[0, 1e30], [0, 1]])},
        {"c": [-1], "A_ub": scipy.sparse.coo_array(([1, 1], ([0, 0], [0, 0]))), "b_ub": [4], "integrality": 0},
    ],
)
def test_odd_forms_are_read_as_scipy_reads_them(arguments):
    ours, theirs = linprog(**arguments), scipy.optimize.linprog(**arguments)
    assert ours.status == theirs.status and (theirs.status or ours.fun == near(theirs.fun))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"c": []}, "c is empty"),
        ({"c": None}, "c is empty"),
        ({"c": [[1, 2], [3, 4]]}, "c must have one dimension"),
        ({"c": [1, np.nan]}, "c must not hold NaN"),
        ({"c": ["a", 1]}, "c must be an array of numbers"),
        ({"c": [1j, 1]}, "c must be real"),
        ({"c": [1e25, 1]}, "1e20"),
        ({"A_ub": [[1, 2, 3]], "b_ub": [1]}, "A_ub must have two dimensions and 2 columns"),
        ({"A_ub": [1, 2], "b_ub": [1]}, "A_ub must have two dimensions"),
        ({"A_ub": [[1, 2], [3]], "b_ub": [1, 2]}, "A_ub must be an array of numbers"),
        ({"A_ub": [[1, 2]]}, "b_ub has 0 values, but A_ub has 1 row"),
        ({"b_eq": [1]}, "b_eq has 1 values, but A_eq has 0 rows"),
        ({"A_eq": scipy.sparse.csr_array([[1, np.inf]]), "b_eq": [1]}, "A_eq must not hold"),
        ({"A_eq": [[1, 2]], "b_eq": [np.nan]}, "b_eq must not hold"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be one pair, or 2"),
        ({"sectors": [1]}, "a label for each of the 2 columns"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(InputError, match=words) as caught:
        linprog(**{"c": [1, 2]} | arguments)
    assert isinstance(caught.value, ValueError) and isinstance(caught.value, counterplan.CounterplanError)


def test_what_it_cannot_do_is_not_passed_over():
    with pytest.raises(UsageError, match="integrality"):
        linprog([1], integrality=[4])
    with pytest.raises(UsageError, match="potential"):
        linprog([1], method="newton")
    with pytest.warns(scipy.optimize.OptimizeWarning, match="presolve"):
        linprog([1], options={"presolve": False})
