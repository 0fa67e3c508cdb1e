"""Each tool goes through seeded sequences of edits, solves and stops, once with Counterplan and once with HiGHS.

`COUNTERPLAN_SEEDS=1000` runs more sequences, and `-k "Pyomo-17]"` repeats one.
"""

import os

import numpy as np
import pandas as pd
import pypsa
import pytest
from conftest import near
from drivers import NO_OPTIMUM, Linopy, Linprog, Model, Pulp, Pyomo, Row

import counterplan

SEEDS = int(os.environ.get("COUNTERPLAN_SEEDS", 20))
STEPS = 8
RESIDUES = [0.1 + 0.2 - 0.3, np.cos(1.5 * np.pi), np.sin(np.pi), 0.3 - 0.1 - 0.2]


def stop(_):
    raise StopIteration


def stop_with_a_plan(now):
    if now.gap is not None:
        raise StopIteration


STOPS = [{"time_limit": 1e-9}, {"max_rounds": 1}, {"max_rounds": 3}, {"callback": stop}, {"callback": stop_with_a_plan}]


class Editor:
    """Makes a random model and random edits. Most rows hold at one hidden point, so that most models are feasible."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.count, self.has_integers, self.names = self.random.integers(2, 7), seed % 2, map("r{}".format, range(99))
        self.point = self.random.integers(0, 4, self.count).astype(float)
        lower, upper = np.zeros((2, self.count))
        self.model = Model(self.draw(), lower, upper, np.zeros(self.count, bool), self.chance(0.5))
        for column in self.model.columns:
            self.redraw_column(column)
        for _ in range(self.random.integers(1, 5)):
            self.add_row()

    def chance(self, probability):
        return bool(self.random.random() < probability)

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def draw(self):
        """Tenths, whose sums are inexact, with some zeros and some rounding residue."""
        values = self.random.integers(-30, 31, self.count) / 10 * (self.random.random(self.count) < 0.7)
        return np.where(self.random.random(self.count) < 0.07, self.pick(RESIDUES), values)

    def redraw_column(self, column):
        model, at = self.model, self.point[column]
        model.is_integer[column] = self.has_integers and self.chance(0.6)
        bounds = [(0, 5), (0, 5), (-2.5, 7.5), (at, at), (at, at + 1), (0, (at + 0.1) * 3 / 3 - 0.1)]
        if not model.is_integer[column]:
            bounds += [(0, np.inf), (0, np.inf), (-np.inf, np.inf), (-np.inf, 4), (at + 0.1 + 0.2, at + 0.3)]
        model.lower[column], model.upper[column] = self.pick(bounds)

    def redraw_side(self, row):
        room = {"<=": 1, ">=": -1, "==": 0}[row.sign] * self.pick([0, 0.7, 2, 5.3])
        row.side = round(row.coefficients @ self.point + room + self.chance(0.08) * self.pick([-9, 9, 0.05]), 2)
        row.side += self.chance(0.1) * self.pick(RESIDUES)

    def add_row(self):
        name = next(self.names)
        self.model.rows[name] = row = Row(self.draw(), self.pick(["<=", "<=", ">=", ">=", "=="]), 0)
        self.redraw_side(row)
        return name

    def edit(self):
        """Changes the model, and returns the name and the arguments of the driver's method that follows suit."""
        model, column = self.model, self.pick(self.model.columns)
        kind = self.pick(["column", "column", "objective", "add", "drop", "side", "coefficients", "zero", "empty"])
        if kind == "column":
            self.redraw_column(column)
            return "set_column", column
        if kind == "objective":
            model.costs, model.maximise = self.draw(), self.chance(0.5)
            return ("set_objective",)
        if kind == "add" or not model.rows:
            return "set_row", self.add_row()
        name = self.pick(list(model.rows))
        row = model.rows[name]
        if kind == "drop":
            del model.rows[name]
            return "drop_row", name
        if kind == "coefficients":
            row.coefficients = self.draw()
        elif kind != "side":
            row.coefficients[column if kind == "zero" else slice(None)] = 0
        self.redraw_side(row)
        return "set_row", name


def assert_feasible(model, outcome, relax):
    (matrix, lower, upper), x = model.arrays(), np.array(outcome.values)
    assert (np.r_[matrix @ x - lower, upper - matrix @ x, x - model.lower, model.upper - x] > -1e-6).all()
    assert relax or (x[model.is_integer] % 1 == 0).all()
    assert outcome.objective == near(model.costs @ x, 1e-6)


def dual_bound(model, duals):
    """The bound on the optimum that these duals prove. Optimal duals need not be unique, but this is."""
    (matrix, lower, upper), sense = model.arrays(), -1 if model.maximise else 1
    # linopy gives a row without variables no dual.
    duals = np.where((abs(matrix) < 1e-10).all(axis=1), 0, duals)
    rates = sense * np.r_[duals, model.costs - duals @ matrix]
    ends = np.where(rates > 0, np.r_[lower, model.lower], np.r_[upper, model.upper])
    return sense * (rates @ np.where(np.isinf(ends) & (abs(rates) < 1e-6), 0, ends))


def assert_agreement(model, ours, theirs, relax, may_stop):
    has_plan = not np.isnan(ours.objective)
    if has_plan:
        assert_feasible(model, ours, relax)
    else:
        assert ours.status != "optimal" and np.isnan([*ours.values, *ours.duals]).all()
    if may_stop and ours.status == "stopped":
        assert not has_plan or theirs.status != "infeasible"
    elif theirs.status == NO_OPTIMUM:
        assert ours.status in ("infeasible", "unbounded") and not has_plan
    elif theirs.status != "optimal":
        assert ours.status == theirs.status and not has_plan
    else:
        assert (ours.status, ours.objective) == ("optimal", near(theirs.objective, 1e-5))
        if relax or not model.is_integer.any():
            assert dual_bound(model, ours.duals) == near(dual_bound(model, theirs.duals))


def sequence(tool, seed):
    """Yields Counterplan's outcome at each step."""
    editor = Editor(seed)
    ours, theirs = tool(editor.model), tool(editor.model)
    for _ in range(STEPS):
        relax, divides, may_stop = editor.chance(0.2), editor.chance(0.3), editor.chance(0.25)
        options = {"sectors": ours.sectors(), "method": "proposals"} if divides else {}
        outcome = ours.solve(relax, **options, **editor.pick(STOPS) if may_stop else {})
        assert_agreement(editor.model, outcome, theirs.judge(relax), relax, may_stop)
        yield outcome
        for _ in range(editor.pick([0, 1, 1, 2])):
            method, *arguments = editor.edit()
            getattr(ours, method)(*arguments), getattr(theirs, method)(*arguments)


# linopy takes about ten times as long as the others, and PyPSA about a hundred times.
@pytest.mark.parametrize(
    ("tool", "seed"),
    [(tool, seed) for tool in (Pulp, Pyomo, Linprog, Linopy) for seed in range(SEEDS // (5 if tool is Linopy else 1))],
)
def test_a_sequence_agrees_with_highs(tool, seed):
    assert len(list(sequence(tool, seed))) == STEPS


def test_the_sequences_reach_every_ending():
    seen = {(outcome.status, np.isnan(outcome.objective)) for seed in range(40) for outcome in sequence(Linprog, seed)}
    assert seen == {("optimal", 0), ("stopped", 0), ("stopped", 1), ("infeasible", 1), ("unbounded", 1)}


def network_edits(random, snapshots):
    """Yields changes to a network's generators and load, as (component, name, attribute, value)."""
    while True:
        profile = np.where(random.random(len(snapshots)) < 0.4, random.choice([*RESIDUES, -1e-11]), random.random())
        choices = [
            ("Generator", "solar", "p_max_pu", pd.Series(profile, snapshots)),
            ("Generator", "solar", "p_max_pu", pd.Series(profile, snapshots)),
            ("Generator", "solar", "p_nom_extendable", random.random() < 0.5),
            ("Generator", "solar", "capital_cost", random.choice([-1.0, 40, 90, 150])),
            ("Generator", "solar", "p_nom_mod", random.choice([0.0, 25])),
            ("Generator", "coal", "committable", random.random() < 0.7),
            ("Generator", "coal", "active", random.random() < 0.5),
            ("Generator", "gas", "p_nom", random.choice([0.0, 60, 200])),
            ("Load", "homes", "p_set", pd.Series(random.uniform(10, 150, len(snapshots)), snapshots)),
        ]
        yield choices[random.integers(len(choices))]


def network():
    n = pypsa.Network(snapshots=range(5))
    n.add("Carrier", "AC")
    n.add("Bus", ["town", "hills"])
    n.add("Line", "line", bus0="town", bus1="hills", x=0.1, r=0.01, s_nom=90)
    n.add("Load", "homes", bus="town", p_set=pd.Series([30.0, 80, 120, 20, 70]))
    sun = pd.Series(np.sin(np.linspace(0, np.pi, 5)))
    n.add("Generator", "solar", bus="hills", p_nom=100, p_nom_extendable=True, capital_cost=60, p_max_pu=sun)
    coal = {"p_min_pu": 0.4, "start_up_cost": 300, "min_up_time": 2, "ramp_limit_up": 0.6, "committable": True}
    n.add("Generator", "coal", bus="town", p_nom=100, marginal_cost=20, **coal)
    n.add("Generator", "gas", bus="town", p_nom=60, marginal_cost=70)
    n.add("StorageUnit", "battery", bus="hills", p_nom=10, max_hours=2, efficiency_store=0.9)
    return n


@pytest.mark.parametrize("seed", range(SEEDS // 10))
def test_a_sequence_in_pypsa_agrees_with_highs(seed):
    random, ours, theirs = np.random.default_rng(seed), network(), network()
    edits, common = network_edits(random, ours.snapshots), {"include_objective_constant": False}
    for _ in range(STEPS // 2):
        for component, name, attribute, value in (next(edits), next(edits)):
            for n in (ours, theirs):
                if isinstance(value, pd.Series):
                    n.components[component].dynamic[attribute][name] = value
                else:
                    n.components[component].static.loc[name, attribute] = value
        if random.random() < 0.25:
            counterplan.pypsa.optimize(ours, **common, **STOPS[random.integers(len(STOPS))])
        status, condition = counterplan.pypsa.optimize(ours, **common, sectors=random.choice([None, "snapshot"]))
        expected = theirs.optimize(**common, output_flag=False, mip_rel_gap=0)
        assert status == expected[0] and condition in expected[1].split("_or_")
        if status == "ok":
            assert ours.objective == near(theirs.objective, 1e-5)
            # With any solver, PyPSA keeps the last dispatch of a generator that is no longer active.
            supply = ours.generators_t.p.loc[:, ours.generators.active].sum(axis=1) + ours.storage_units_t.p.battery
            assert list(supply) == near(list(ours.loads_t.p_set.homes))
