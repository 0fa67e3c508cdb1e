"""A windy coast and a town, joined by one line, in four parts of a day. The figures are invented."""

import pypsa


def build() -> pypsa.Network:
    network = pypsa.Network()
    network.set_snapshots(["night", "morning", "noon", "evening"])
    network.snapshot_weightings[:] = 6.0
    network.add("Carrier", "AC")
    network.add("Bus", ["coast", "town"])
    network.add("Line", "link", bus0="coast", bus1="town", x=0.1, r=0.01, s_nom=70)
    network.add("Load", "homes", bus="town", p_set=[40, 90, 75, 130])
    network.add("Generator", "gas", bus="town", p_nom=55, marginal_cost=60)
    network.add("Generator", "oil", bus="town", p_nom=100, marginal_cost=150)
    wind = [0.8, 0.5, 0.3, 0.4]
    network.add("Generator", "wind", bus="coast", p_nom_extendable=True, capital_cost=360, p_max_pu=wind)
    return network
