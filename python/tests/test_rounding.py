"""Rounding errors in a model's data are removed, and small numbers that are meant are not."""

import numpy as np
import pytest
from conftest import near

from counterplan import InputError, linprog

RESIDUE = 0.1 + 0.2 - 0.3
INFEASIBLE = 2


def test_residue_is_no_coefficient_and_no_cost():
    assert linprog([1], [[-RESIDUE]], [-80]).status == INFEASIBLE
    assert linprog([-3, 0], [[1, -RESIDUE]], [4], bounds=[(0, 10), (0, None)]).fun == near(-12)
    assert linprog([1, -RESIDUE], bounds=(2, None)).fun == near(2)
    assert linprog([-RESIDUE]).fun == 0


@pytest.mark.parametrize("unit", [1e-9, 1e-11])
def test_a_row_in_tiny_units_is_kept(unit):
    assert linprog([-1, -1], [[unit, 2 * unit]], [4 * unit]).fun == near(-4)
    assert linprog([1, 1], [[unit, unit]], [3 * unit], bounds=(2, 5)).status == INFEASIBLE


def test_a_small_coefficient_is_kept_or_refused_where_it_matters():
    assert linprog([-1, 0], [[1e-9, 1]], [4], bounds=(0, 1e12)).fun == near(-4e9)
    with pytest.raises(InputError, match="the coefficient 1e-11 of x0 in c0 .* where x0 is 1e.12"):
        linprog([-1, 0], [[1e-11, 1]], [4], bounds=(0, 1e12))


def test_a_tiny_right_hand_side_that_can_be_met_is_met():
    assert linprog([1e8], [[-1]], [-1e-8]).fun == near(1)


@pytest.mark.parametrize(("miss", "status"), [(1e-8, 0), (1e-5, INFEASIBLE)])
def test_a_row_may_miss_its_variables_bounds_by_the_tolerance(miss, status):
    assert linprog([1], [[0]], [-miss]).status == status
    assert linprog([1, 1], A_eq=[[1, -1]], b_eq=[miss], bounds=(3, 3)).status == status
    assert linprog([1, 1], np.r_[-np.eye(2), [[1, 1]]], [0, 0, -miss], bounds=(None, None)).status == status
