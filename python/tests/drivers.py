"""One small model, kept up to date in each modelling tool through that tool's own ways of editing it.

A driver holds a live model of its tool. After the test has changed the `Model`, it tells the driver which column, row
or objective changed. `solve` uses Counterplan, `judge` uses HiGHS, and both read back what a user would see.
"""

import math
from dataclasses import dataclass, field

import highspy
import linopy
import numpy as np
import pulp
import pyomo.environ as pyo
import scipy.optimize
import xarray as xr

import counterplan
import counterplan.pyomo
from counterplan.pulp import Counterplan

# HiGHS does not always tell these two apart.
NO_OPTIMUM = "infeasible or unbounded"


@dataclass
class Row:
    coefficients: np.ndarray
    sign: str
    side: float


@dataclass
class Model:
    costs: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    maximise: bool
    rows: dict[str, Row] = field(default_factory=dict)

    @property
    def columns(self):
        return range(len(self.costs))

    def arrays(self):
        """The matrix, and the rows' lower and upper sides."""
        rows = self.rows.values()
        return (
            np.reshape([row.coefficients for row in rows], (len(rows), len(self.costs))),
            np.array([-np.inf if row.sign == "<=" else row.side for row in rows]),
            np.array([np.inf if row.sign == ">=" else row.side for row in rows]),
        )


@dataclass
class Outcome:
    """NaN stands for a missing number. A dual is the change in the objective for a unit of the right-hand side."""

    status: str
    objective: float = math.nan
    values: list[float] = field(default_factory=list)
    duals: list[float] = field(default_factory=list)


def numbers(values):
    return [math.nan if value is None else float(value) for value in values]


def finite(value):
    return float(value) if math.isfinite(value) else None


def compared(left, row):
    side = float(row.side)
    return left <= side if row.sign == "<=" else left >= side if row.sign == ">=" else left == side


class Driver:
    def __init__(self, model):
        self.model = model
        self.begin()
        for column in model.columns:
            self.set_column(column)
        for name in model.rows:
            self.set_row(name)
        self.set_objective()

    def judge(self, relax):
        """HiGHS calls some unbounded models infeasible with presolve, and misses some integer optima without it."""
        outcome = self.solve_by_highs(relax, presolve="on", mip_rel_gap=0.0)
        return outcome if outcome.status == "optimal" else self.solve_by_highs(relax, presolve="off", mip_rel_gap=0.0)

    def sectors(self):
        """The `sectors` option that divides the model in two or more."""
        return lambda variable: int(variable.name.strip("x[]")) % 2


class Pulp(Driver):
    def begin(self):
        self.problem = pulp.LpProblem("random")
        self.x = [self.problem.add_variable(f"x{column}") for column in self.model.columns]
        self.problem.addVariables(self.x)

    def total(self, weights):
        return pulp.LpAffineExpression(zip(self.x, weights.tolist(), strict=True))

    def set_column(self, column):
        self.x[column].bounds(finite(self.model.lower[column]), finite(self.model.upper[column]))
        self.x[column].cat = pulp.LpInteger if self.model.is_integer[column] else pulp.LpContinuous

    def set_row(self, name):
        row = self.model.rows[name]
        if (constraint := self.problem.get_constraint_by_name(name)) is None:
            self.problem += compared(self.total(row.coefficients), row), name
        else:
            constraint.expr.update(self.total(row.coefficients))
            constraint.changeRHS(float(row.side))

    def drop_row(self, name):
        del self.problem._constraints[name]

    def set_objective(self):
        self.problem.sense = pulp.LpMaximize if self.model.maximise else pulp.LpMinimize
        self.problem.setObjective(self.total(self.model.costs))

    def solve(self, relax, time_limit=None, **options):
        return self.run(Counterplan(mip=not relax, timeLimit=time_limit, **options))

    def solve_by_highs(self, relax, **options):
        outcome = self.run(pulp.HiGHS(mip=not relax, msg=False, **options))
        is_unsure = self.problem.solverModel.getModelStatus() == highspy.HighsModelStatus.kUnboundedOrInfeasible
        return Outcome(NO_OPTIMUM) if is_unsure else outcome

    def run(self, solver):
        status = pulp.LpStatus[self.problem.solve(solver)].lower().replace("not solved", "stopped")
        duals = numbers(self.problem.get_constraint_by_name(name).pi for name in self.model.rows)
        objective, *values = numbers([self.problem.objective.value(), *(x.value() for x in self.x)])
        return Outcome(status, objective, values, [self.problem.sense * dual for dual in duals])


class Pyomo(Driver):
    STATUSES = {"infeasibleOrUnbounded": NO_OPTIMUM} | dict.fromkeys(
        ["maxIterations", "maxTimeLimit", "resourceInterrupt"], "stopped"
    )

    def begin(self):
        self.block, self.solver = pyo.ConcreteModel(), pyo.SolverFactory("counterplan")
        self.block.x = pyo.Var(self.model.columns)
        self.block.costs = pyo.Param(self.model.columns, mutable=True, default=0)
        self.block.aim = pyo.Objective(expr=self.total(self.block.costs))
        self.block.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self.solves = 0

    def total(self, weights):
        return sum(weights[column] * self.block.x[column] for column in self.model.columns)

    def set_column(self, column):
        x, lower, upper = self.block.x[column], self.model.lower[column], self.model.upper[column]
        x.domain = pyo.Integers if self.model.is_integer[column] else pyo.Reals
        x.bounds = finite(lower), finite(upper)
        x.unfix()
        if lower == upper:
            x.fix(float(lower))

    def set_row(self, name):
        row = self.model.rows[name]
        if (part := self.block.component(name)) is None:
            self.block.add_component(name, part := pyo.Block())
            part.weights = pyo.Param(self.model.columns, mutable=True, default=0)
            part.row = pyo.Constraint()
        part.weights.store_values(dict(enumerate(row.coefficients.tolist())))
        part.row = compared(self.total(part.weights), row)

    def drop_row(self, name):
        self.block.component(name).deactivate()

    def set_objective(self):
        self.block.costs.store_values(dict(enumerate(self.model.costs.tolist())))
        self.block.aim.sense = pyo.maximize if self.model.maximise else pyo.minimize

    def solve(self, relax, time_limit=None, **options):
        self.solves += 1
        loads, options = self.solves % 2 == 0, options | ({"relax": True} if relax else {})
        results = self.solver.solve(self.block, load_solutions=loads, timelimit=time_limit, options=options)
        return self.read(self.block, results, is_loaded=loads)

    def solve_by_highs(self, relax, **options):
        block = self.block.clone()
        if relax:
            for x in block.x.values():
                x.domain = pyo.Reals
        elif self.model.is_integer.any():
            block.del_component("dual")
        results = pyo.SolverFactory("highs").solve(block, load_solutions=False, options=options)
        return self.read(block, results, is_loaded=False)

    def read(self, block, results, is_loaded):
        condition = results.solver.termination_condition.name
        status = self.STATUSES.get(condition, condition)
        if not is_loaded:
            if not len(results.solution) or status not in ("optimal", "stopped"):
                return Outcome(status)
            block.solutions.load_from(results)
        if any(x.value is None for x in block.x.values()):
            return Outcome(status, values=numbers(x.value for x in block.x.values() if not x.fixed))
        duals = numbers(getattr(block, "dual", {}).get(block.component(name).row) for name in self.model.rows)
        return Outcome(status, block.aim(), numbers(x.value for x in block.x.values()), duals)


class Linopy(Driver):
    STATUSES = {"infeasible_or_unbounded": NO_OPTIMUM} | dict.fromkeys(
        ["iteration_limit", "time_limit", "user_interrupt"], "stopped"
    )

    def begin(self):
        self.problem = linopy.Model()
        self.x = [self.problem.add_variables(name=f"x{column}", integer=True) for column in self.model.columns]
        self.terms = linopy.merge([1 * x for x in self.x], dim="column")

    def sectors(self):
        return 2

    def total(self, weights):
        """A variable with a zero weight is masked."""
        weights = xr.DataArray(weights, dims="column")
        return (self.terms * weights).where(weights != 0).sum()

    def set_column(self, column):
        x = self.x[column]
        x.update(lower=-np.inf, upper=np.inf)
        x.lower.values[...], x.upper.values[...] = self.model.lower[column], self.model.upper[column]
        x.unrelax() if self.model.is_integer[column] else x.relax()

    def set_row(self, name):
        row = self.model.rows[name]
        if name in self.problem.constraints:
            self.problem.constraints[name].update(lhs=self.total(row.coefficients), rhs=row.side)
        else:
            self.problem.add_constraints(self.total(row.coefficients), row.sign, row.side, name=name)

    def drop_row(self, name):
        self.problem.remove_constraints(name)

    def set_objective(self):
        costs = (self.terms * xr.DataArray(self.model.costs, dims="column")).sum()
        self.problem.add_objective(costs, sense="max" if self.model.maximise else "min", overwrite=True)

    def solve(self, relax, **options):
        return self.read(*counterplan.linopy.solve(self.problem, relax=relax, **options))

    def solve_by_highs(self, relax, **options):
        matrix, lower, upper = self.model.arrays()
        if ((abs(matrix) < 1e-10).all(axis=1) & ((lower > 1e-7) | (upper < -1e-7))).any():
            # linopy would not pass this row to HiGHS.
            return Outcome("infeasible")
        options |= {"output_flag": False, "solve_relaxation": relax}
        return self.read(*self.problem.solve("highs", **options))

    def read(self, status, condition):
        condition, objective = self.STATUSES.get(condition, condition), self.problem.objective.value
        if status != "ok":
            return Outcome(condition, objective, [float(x.data.solution) for x in self.x if "solution" in x.data])
        duals = numbers(self.problem.constraints[name].data.get("dual") for name in self.model.rows)
        return Outcome(condition, objective, numbers(x.solution for x in self.x), duals)


class Linprog(Driver):
    """It keeps no model between calls, so there is nothing to edit."""

    def begin(self, *_):
        pass

    set_column = set_row = drop_row = set_objective = begin

    def sectors(self):
        return np.array(self.model.columns) % 2

    def solve(self, relax, sectors=None, method="auto", callback=None, max_rounds=None, **options):
        options = options | {"maxiter": max_rounds}
        return self.run(counterplan.linprog, relax, sectors=sectors, method=method, callback=callback, options=options)

    def solve_by_highs(self, relax, **options):
        return self.run(scipy.optimize.linprog, relax, options=options | {"presolve": options["presolve"] == "on"})

    def run(self, linprog, relax, **arguments):
        model, (matrix, lower, upper) = self.model, self.model.arrays()
        sense, is_equation, signs = -1 if model.maximise else 1, lower == upper, np.where(upper == np.inf, -1, 1)
        matrix, sides = signs[:, None] * matrix, np.where(signs < 0, -lower, upper)
        rows = matrix[~is_equation], sides[~is_equation], matrix[is_equation], sides[is_equation]
        bounds, integrality = np.c_[model.lower, model.upper], None if relax else model.is_integer
        if linprog is scipy.optimize.linprog and not relax:
            # SciPy's HiGHS can leave an integer at a fractional bound.
            bounds[model.is_integer] = np.c_[np.ceil(model.lower - 1e-9), np.floor(model.upper + 1e-9)][integrality]
        found = linprog(sense * model.costs, *rows, bounds, integrality=integrality, **arguments)
        is_unsure = "unbounded or infeasible" in found.message
        status = NO_OPTIMUM if is_unsure else ["optimal", "stopped", "infeasible", "unbounded", "unknown"][found.status]
        if found.x is None:
            return Outcome(status, *numbers([found.fun]))
        duals = np.full(len(sides), np.nan)
        if found.eqlin.marginals is not None:
            duals[~is_equation], duals[is_equation] = found.ineqlin.marginals, found.eqlin.marginals
        return Outcome(status, sense * found.fun, list(found.x), list(sense * signs * duals))
