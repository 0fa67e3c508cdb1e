"""Optimises a PyPSA network."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ._options import RunOptions
from .linopy import solve

if TYPE_CHECKING:
    import pypsa

__all__ = ["optimize"]


def optimize(
    network: "pypsa.Network",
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
    ours: Any = {name: options.pop(name) for name in RunOptions.__annotations__ if name in options}
    model = network.optimize.create_model(snapshots, **(options.pop("model_kwargs", None) or {}), **options)
    if extra_functionality:
        extra_functionality(network, network.snapshots if snapshots is None else snapshots)
    status, condition = solve(model, sectors=sectors, **ours)
    if status == "ok":
        network.optimize.assign_solution()
        network.optimize.assign_duals(assign_all_duals)
        network.optimize.post_processing()
    return status, condition
