"""A generated PyPSA network, solved through the Python package, from its file, and by HiGHS through PyPSA."""

import logging
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import measure
import numpy as np

HIGHS_METHODS = ("hipo", "ipx", "simplex")


def network(buses: int, hours: int) -> Any:
    """A ring of buses, each with a load, and with wind, sun, gas and a battery to invest in."""
    import pypsa

    random, hour, years = np.random.default_rng(1), np.arange(hours)[:, None], hours / 8760
    made, names = pypsa.Network(), [f"bus {number}" for number in range(buses)]
    made.set_snapshots(range(hours))
    made.add("Carrier", "AC")
    made.add("Bus", names)
    made.add("Line", names, suffix=" line", bus0=names, bus1=[*names[1:], names[0]], x=0.1, r=0.01, s_nom=60)
    day = np.sin(2 * np.pi * (hour - 6) / 24)
    load = random.uniform(50, 150, buses) * (1 + 0.2 * day + random.normal(0, 0.03, (hours, buses)))
    made.add("Load", names, suffix=" load", bus=names, p_set=load)
    weather = np.sin(hour / random.uniform(10, 30, buses) + random.uniform(0, 6, buses))
    wind = np.clip(0.35 + 0.3 * weather + random.normal(0, 0.05, (hours, buses)), 0, 1)
    sun = np.clip(day, 0, 1) * random.uniform(0.4, 0.9, (hours, buses))
    for kind, share, capital, fuel in [("wind", wind, 11e4, 0.1), ("sun", sun, 5e4, 0.05), ("gas", 1.0, 6e4, 90.0)]:
        costs = {"capital_cost": capital * years * random.uniform(0.9, 1.1, buses), "marginal_cost": fuel}
        made.add("Generator", names, suffix=f" {kind}", bus=names, p_nom_extendable=True, p_max_pu=share, **costs)
    battery = {"max_hours": 4, "efficiency_store": 0.95, "efficiency_dispatch": 0.95, "cyclic_state_of_charge": True}
    made.add(
        "StorageUnit", names, suffix=" battery", bus=names, p_nom_extendable=True, capital_cost=7e4 * years, **battery
    )
    return made


def seconds_of(work: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def race(binary: str, buses: int, hours: int, limit: float) -> tuple[int, dict[str, float]]:
    """The model's rows, and the seconds of each way to solve it. Ours are each the least of three."""
    measure.free_the_peer()
    import counterplan

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    times: dict[str, list[float]] = {"adapter": [], "command": [], "network": []}
    with tempfile.TemporaryDirectory() as folder:
        model, path = network(buses, hours).optimize.create_model(), Path(folder, "model.lp")
        model.to_file(path, progress=False)
        for _ in range(3):
            fresh, ours = network(buses, hours).optimize.create_model(), network(buses, hours)
            times["adapter"].append(seconds_of(counterplan.linopy.solve, fresh, progress=False))
            times["command"].append(measure.solve(binary, path).seconds)
            times["network"].append(seconds_of(counterplan.pypsa.optimize, ours, progress=False))
    least = {name: min(seconds) for name, seconds in times.items()}
    for method in HIGHS_METHODS:
        theirs = network(buses, hours)
        options = {"solver": method, "run_crossover": "off", "time_limit": limit, "output_flag": False}
        seconds = seconds_of(theirs.optimize, solver_options=options, progress=False)
        if theirs.model.termination_condition == "optimal" and seconds < limit:
            if abs(theirs.objective - ours.objective) > 5e-6 * abs(theirs.objective):
                raise SystemExit(f"the optimum is {ours.objective}, but HiGHS finds {theirs.objective}")
            least["HiGHS"] = limit = seconds
    return len(model.matrices.b), least
