"""The northern plant's own model. Writes sectors/north.lp."""

from pathlib import Path

import pulp

plant = pulp.LpProblem("north", pulp.LpMaximize)
chairs = plant.add_variable("chairs", lowBound=0)
tables = plant.add_variable("tables", lowBound=0)
plant += 30 * chairs + 50 * tables
plant += 2 * chairs + 4 * tables <= 80, "hours"

# A row with a central constraint's name is this plant's share of it. The limit is the centre's.
plant += 2 * chairs + 5 * tables <= 0, "timber"
plant += chairs + tables <= 0, "paint"

Path("sectors").mkdir(exist_ok=True)
plant.writeLP("sectors/north.lp")
