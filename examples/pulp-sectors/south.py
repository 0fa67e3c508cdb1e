"""The southern plant's own model, built from a table. Writes sectors/south.mps."""

from pathlib import Path

import pulp

PRODUCTS = {
    "chairs": {"profit": 25, "hours": 2, "timber": 2, "paint": 1},
    "tables": {"profit": 60, "hours": 5, "timber": 4, "paint": 1},
}

plant = pulp.LpProblem("south", pulp.LpMaximize)
made = {product: plant.add_variable(product, lowBound=0) for product in PRODUCTS}
total = {item: pulp.lpSum(PRODUCTS[product][item] * made[product] for product in made) for item in PRODUCTS["chairs"]}
plant += total["profit"]
plant += total["hours"] <= 100, "hours"
for share in ("timber", "paint"):
    plant += total[share] <= 0, share

Path("sectors").mkdir(exist_ok=True)
plant.writeMPS("sectors/south.mps", with_objsense=True)
