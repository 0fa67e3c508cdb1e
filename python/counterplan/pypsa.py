"""Optimises a PyPSA network."""

import math
from collections.abc import Callable
from typing import Any

import pypsa

from ._options import RunOptions
from .linopy import solve

__all__ = ["optimize"]


def optimize(
    network: pypsa.Network,
    snapshots: Any = None,
    *,
    sectors: str | int | None = None,
    extra_functionality: Callable[[Any, Any], object] | None = None,
    assign_all_duals: bool = False,
    **options: Any,
) -> tuple[str, str]:
    """Does what `network.optimize()` does: fills in the dispatch, the capacities and the marginal prices.

    Args:
        sectors: A dimension such as "snapshot", "period" or "scenario", or a number of sectors to search for.
        options: Those of `counterplan.solve`, and those of `network.optimize.create_model`.

    Returns:
        linopy's status and condition, such as ("ok", "optimal").
    """
    run_options: Any = {name: options.pop(name) for name in RunOptions.__annotations__ if name in options}
    if options.pop("consistency_check", True):
        # `network.optimize()` raises an error for these faults, but `create_model` only warns of them.
        network.consistency_check(strict=["unknown_buses", "maintenance", "phase_shift_bounds"])
    if (model_options := options.pop("model_kwargs", None)) is None:
        model_options = pypsa.options.params.optimize.model_kwargs
    model = network.optimize.create_model(snapshots, consistency_check=False, **model_options, **options)
    for name, row in model.constraints.items():
        # PyPSA counts on linopy to drop a component's rows while it is inactive. The user's own constraints must hold.
        if not name.startswith("GlobalConstraint"):
            row.sanitize_missings()
    if extra_functionality:
        extra_functionality(network, network.optimize._window.model_index)
    status, condition = solve(model, sectors=sectors, **run_options)
    if status == "ok":
        network.optimize.assign_solution()
        network.optimize.assign_duals(assign_all_duals)
        network.optimize.post_processing()
        if not any("dual" in row for _, row in model.constraints.items()):
            _clear_duals(network)
    return status, condition


def _clear_duals(network: pypsa.Network) -> None:
    """A stopped run may have a dispatch without prices, and those of an earlier solve do not belong to it."""
    snapshots = network.optimize._window.network_index
    for component in network.components:
        for name, table in component.dynamic.items():
            if (name == "marginal_price" or name.startswith("mu_")) and not table.empty:
                table.loc[snapshots] = math.nan
    network.global_constraints["mu"] = math.nan
