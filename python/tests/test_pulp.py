"""PuLP with Counterplan, beside PuLP with HiGHS."""

import pulp
import pytest
from conftest import blocks, near

from counterplan import InputError
from counterplan.pulp import Counterplan


def build(seed, sense):
    (costs, matrix, sides, sectors), problem = blocks(seed), pulp.LpProblem("blocks", sense)
    x = [problem.add_variable(f"x_{sector}_{at}", 0, 2) for at, sector in enumerate(sectors)]
    free = problem.add_variable("free")
    problem += sense * (pulp.lpDot(costs.tolist(), x) + 0.1 * free) + 7
    for at, (row, side) in enumerate(zip(matrix.tolist(), sides, strict=True)):
        problem += pulp.lpDot(row, x) <= side if at % 2 else -pulp.lpDot(row, x) >= -side
    problem += free + 0.3 * x[0] - 0.7 * x[-1] == 1, "an equation"
    return problem


def figures(problem):
    of_columns = [figure for one in problem.variables() for figure in (one.value(), one.dj)]
    return [
        problem.objective.value(),
        *of_columns,
        *(figure for row in problem.constraints() for figure in (row.pi, row.slack)),
    ]


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
@pytest.mark.parametrize("sectors", [None, 3, lambda variable: variable.name[:3] if "_" in variable.name else None])
def test_levels_and_duals_are_those_of_highs(sense, sectors):
    for seed in range(5):
        ours, theirs = build(seed, sense), build(seed, sense)
        assert ours.solve(Counterplan(sectors=sectors)) == theirs.solve(pulp.HiGHS(msg=False)) == pulp.LpStatusOptimal
        assert figures(ours) == near(figures(theirs), 1e-3) and ours.sol_status == theirs.sol_status


def test_the_mip_gap_has_no_effect_on_an_lp():
    ours, theirs = build(0, pulp.LpMinimize), build(0, pulp.LpMinimize)
    ours.solve(Counterplan(gapRel=0.5, method="proposals", sectors=3).copy())
    theirs.solve(pulp.HiGHS(gapRel=0.5, msg=False))
    assert ours.objective.value() == near(theirs.objective.value(), 2e-6)


def test_a_run_starts_from_an_earlier_one_without_a_folder_of_its_own():
    def rounds(**options):
        seen = []
        solver = Counterplan(method="proposals", sectors=lambda x: x.name[:3], callback=seen.append, **options)
        assert build(0, pulp.LpMinimize).solve(solver) == pulp.LpStatusOptimal
        return len(seen)

    assert rounds(out="first") > rounds(from_="first", out="second") == rounds(from_="first")


def test_statuses_leave_no_stale_figures():
    problem = build(0, pulp.LpMinimize)
    assert problem.solve(Counterplan(method="potential", max_rounds=1)) == pulp.LpStatusNotSolved
    assert problem.solve(Counterplan()) == pulp.LpStatusOptimal
    problem.objective -= problem.add_variable("endless", 0)
    assert problem.solve(Counterplan()) == pulp.LpStatusUnbounded
    problem += problem.variables()[-1] >= 5
    assert problem.solve(Counterplan()) == pulp.LpStatusInfeasible
    assert {one.value() for one in problem.variables()} == {row.pi for row in problem.constraints()} == {None}


def test_integers_and_a_problem_without_an_objective():
    problem = pulp.LpProblem("whole")
    x = problem.add_variable("x", cat=pulp.LpInteger)
    problem += 2 * x == 3
    assert problem.solve(Counterplan()) == pulp.LpStatusInfeasible
    assert problem.solve(Counterplan(mip=False)) == pulp.LpStatusOptimal and x.value() == near(1.5)
    problem.sos1["set"] = {x: 1}
    with pytest.raises(InputError, match="special ordered sets"):
        problem.solve(Counterplan())
