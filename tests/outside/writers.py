"""`writers.py TOOL SEED` has the tool write a random model as m.lp and m.mps, and prints its own optimum.

Each runs in a process of its own, since several of them bring their own HiGHS.
"""

import random
import re
import subprocess
import sys
from pathlib import Path

INF = float("inf")


def model(seed):
    """Names, costs, bounds, rows as (name, lower, entries, upper), a constant, and whether to maximise."""
    draw, count = random.Random(seed), 9
    kinds = [(0, INF), (0, 7), (-4, 5), (-INF, 6), (-INF, INF), (2, 2), (-3, -1), (1, INF)]
    bounds = [*draw.sample(kinds, len(kinds)), (0, 3)]
    point = [min(max(draw.uniform(-2, 2), lower), upper) for lower, upper in bounds]
    # The last column is in no row, and not in the objective.
    rows = [(f"box{at}", -20, {at: 1.0}, 20) for at in range(count - 1)]
    for at in range(6):
        entries = {column: round(draw.uniform(-3, 3), 3) for column in draw.sample(range(count - 1), 4)}
        level = sum(value * point[column] for column, value in entries.items())
        below, above = [(INF, 1), (1, INF), (0, 0), (1, 2)][at % 4]
        rows.append((f"row{at}", level - below, entries, level + above))
    costs = [*(round(draw.uniform(-5, 5), 2) for _ in range(count - 1)), 0]
    return [f"x_{at}" for at in range(count)], costs, bounds, rows, draw.choice([-12.5, 30]), seed % 2 == 1


def glpk(names, costs, bounds, rows, constant, maximise):
    def total(entries):
        return " + ".join(f"({value}) * {names[column]}" for column, value in entries.items())

    lines = []
    for name, (lower, upper) in zip(names, bounds, strict=True):
        lines.append(f"var {name}" + f" >= {lower}" * (lower > -INF) + f" <= {upper}" * (upper < INF))
    # GLPK's MPS files have no sense, so a maximisation would not come back.
    lines.append(f"minimize aim: {total(dict(enumerate(costs)))} + ({constant})")
    for name, lower, entries, upper in rows:
        sides = {(True, False): "{1} >= {0}", (False, True): "{1} <= {2}", (True, True): "{0} <= {1} <= {2}"}
        lines.append(f"s.t. {name}: " + sides[lower > -INF, upper < INF].format(lower, total(entries), upper))
    Path("m.mod").write_text(";\n".join([*lines, "end;\n"]))
    subprocess.run(["glpsol", "-m", "m.mod", "--wlp", "m.lp", "--wfreemps", "first"], check=True, capture_output=True)
    # From MathProg the constant reaches no MPS file, so GLPK gets it once more, as the objective's right-hand side.
    Path("first").write_text(Path("first").read_text().replace("\nRHS\n", f"\nRHS\n RHS1 aim {constant}\n"))
    words = ["glpsol", "--freemps", "first", "--wfreemps", "m.mps", "--wmps", "fixed.mps", "-o", "m.out"]
    subprocess.run(words, check=True, capture_output=True)
    return float(re.search(r"aim = (\S+)", Path("m.out").read_text())[1])


def ortools(names, costs, bounds, rows, constant, maximise):
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("GLOP")
    x = [solver.NumVar(*limits, name) for name, limits in zip(names, bounds, strict=True)]
    for name, lower, entries, upper in rows:
        row = solver.Constraint(lower, upper, name)
        for column, value in entries.items():
            row.SetCoefficient(x[column], value)
    aim = sum(cost * level for cost, level in zip(costs, x, strict=True)) + constant
    (solver.Maximize if maximise else solver.Minimize)(aim)
    Path("m.lp").write_text(solver.ExportModelAsLpFormat(False))
    Path("m.mps").write_text(solver.ExportModelAsMpsFormat(False, False))
    assert solver.Solve() == solver.OPTIMAL
    return solver.Objective().Value()


def scip(names, costs, bounds, rows, constant, maximise):
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    x = [solver.addVar(name, lb=lower, ub=upper) for name, (lower, upper) in zip(names, bounds, strict=True)]
    for name, lower, entries, upper in rows:
        total = pyscipopt.quicksum(value * x[column] for column, value in entries.items())
        solver.addCons(pyscipopt.scip.ExprCons(total, lower, upper), name)
    aim = pyscipopt.quicksum(cost * level for cost, level in zip(costs, x, strict=True)) + constant
    solver.setObjective(aim, "maximize" if maximise else "minimize")
    for file in ("m.lp", "m.mps"):
        solver.writeProblem(file, verbose=False)
    solver.optimize()
    return solver.getObjVal()


def linopy(names, costs, bounds, rows, constant, maximise):
    import linopy

    solver = linopy.Model()
    x = [solver.add_variables(*limits, name=name) for name, limits in zip(names, bounds, strict=True)]
    for _, lower, entries, upper in rows:
        total = sum(value * x[column] for column, value in entries.items())
        for side, sign in [(lower, ">="), (upper, "<=")]:
            if abs(side) < INF:
                solver.add_constraints(total, sign, side)
    solver.add_objective(
        sum(cost * level for cost, level in zip(costs, x, strict=True)), sense="max" if maximise else "min"
    )
    for file in ("m.lp", "m.mps"):
        solver.to_file(Path(file))
    solver.to_file(Path("named.lp"), explicit_coordinate_names=True)
    solver.solve("highs", output_flag=False)
    return solver.objective.value


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*model(int(sys.argv[2]))))
