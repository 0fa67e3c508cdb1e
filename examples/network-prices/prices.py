"""From a network to its prices."""

from network import build

import counterplan

network = build()
status, condition = counterplan.pypsa.optimize(network, include_objective_constant=False, progress=False)
print(condition, f"at {network.objective:.0f} a day, with {network.generators.p_nom_opt['wind']:.0f} MW of wind")
for table in (network.generators_t.p, network.buses_t.marginal_price):
    print(table.round().astype(int).rename_axis(index=None, columns=None))
