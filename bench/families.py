"""Seeded block LPs in five shapes, written as NAME.mps and NAME.dec."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

Terms = Iterable[tuple[str, float]]


class BlockLp:
    """A cost to be minimised, or a gain to be maximised. Block 0 holds the central rows."""

    def __init__(self, maximise: bool = False) -> None:
        self.sense = ["OBJSENSE", " MAX"] if maximise else []
        self.branches: dict[int, int] = {}
        self.blocks: defaultdict[int, list[str]] = defaultdict(list)
        self.sections: dict[str, list[str]] = {"ROWS": [" N cost"], "COLUMNS": [], "RHS": [], "BOUNDS": []}
        self.activities = 0

    def constrain(self, block: int, name: str, kind: str, side: float) -> None:
        self.blocks[block].append(name)
        self.sections["ROWS"].append(f" {kind} {name}")
        self.sections["RHS"].append(f" rhs {name} {side:.7g}")

    def offer(self, label: str, cost: float, terms: Terms, limit: float | None = None) -> None:
        self.activities += 1
        name = f"{label}_{self.activities}"
        sums = defaultdict(float, cost=cost)
        for row, value in terms:
            sums[row] += value
        self.sections["COLUMNS"].extend(f" {name} {row} {value:.7g}" for row, value in sums.items())
        if limit is not None:
            self.sections["BOUNDS"].append(f" UP bound {name} {limit:.7g}")

    def save(self, path: Path) -> None:
        listing = ["NBLOCKS", str(len(self.blocks) - 1)]
        for block, rows in sorted(self.blocks.items()):
            listing += [f"BLOCK {block}" if block else "MASTERCONSS", *rows]
        path.with_suffix(".dec").write_text("\n".join(listing) + "\n")
        if self.branches:
            members = (f"sector-{block},branch-{branch}\n" for block, branch in self.branches.items())
            path.with_suffix(".branches.csv").write_text("".join(["sector,branch\n", *members]))
        body = (line for title, lines in self.sections.items() for line in (title, *lines))
        path.write_text("\n".join([f"NAME {path.stem}", *self.sense, *body, "ENDATA\n"]))


def economy(industries: int, years: int) -> BlockLp:
    """Many product balances and small sectors: the centre's matrix is large and nearly full."""
    draw, lp = random.Random(1), BlockLp()
    size = [draw.lognormvariate(5, 0.7) for _ in range(industries)]
    workers = [draw.uniform(0.2, 0.6) for _ in size]
    recipes: list[dict[int, float]] = []
    for buyer in range(industries):
        sellers = draw.sample([seller for seller in range(industries) if seller != buyer], 8)
        spent = draw.uniform(0.3, 0.45) / sum(size[seller] for seller in sellers)
        recipes.append({seller: spent * size[seller] for seller in sellers})
    capital_goods = sorted(range(industries), key=lambda industry: -size[industry])[: industries // 8]
    for year in range(years):
        for good, output in enumerate(size):
            net = output - sum(recipe.get(good, 0) * scale for recipe, scale in zip(recipes, size, strict=True))
            lp.constrain(0, f"good_{good}_{year}", "G", max(0.85 * net, 0.1 * output) * 1.03**year)
        employed = sum(need * output for need, output in zip(workers, size, strict=True))
        lp.constrain(0, f"labour_{year}", "L", employed * 1.01**year)

    def production(industry: int, year: int, waste: float, toil: float) -> list[tuple[str, float]]:
        materials = [(f"good_{good}_{year}", -waste * amount) for good, amount in recipes[industry].items()]
        return [(f"good_{industry}_{year}", 1), (f"labour_{year}", toil * workers[industry]), *materials]

    for industry, output in enumerate(size):
        world_price = draw.uniform(0.8, 1.25)
        lp.constrain(industry + 1, f"land_{industry}", "L", output / 2)
        for year in range(years):
            own, works, port = (f"{row}_{industry}_{year}" for row in ("good", "works", "port"))
            lp.constrain(industry + 1, works, "L", 1.1 * output)
            lp.constrain(industry + 1, port, "L", output / 3)
            for _ in range(3):
                terms = production(industry, year, draw.gauss(1, 0.08), draw.gauss(1, 0.12))
                lp.offer("run", draw.random() / 10, [*terms, (works, 1)], output / 2)
            for _ in range(2):
                lp.offer("sell", -world_price * draw.uniform(0.7, 1), [(own, -1), (port, 1)], output / 5)
            lp.offer("buy", world_price * draw.uniform(1.1, 1.3), [(own, 1)], output / 6)
            lp.offer("buy_dear", 4 * world_price, [(own, 1)])
            for _ in range(2 if year + 1 < years else 0):
                waste, toil = draw.uniform(0.7, 1), draw.uniform(0.4, 0.8)
                terms = [(f"good_{made}_{year}", -draw.uniform(0.2, 0.6)) for made in draw.sample(capital_goods, 2)]
                terms += [term for later in range(year + 1, years) for term in production(industry, later, waste, toil)]
                lp.offer("build", draw.uniform(0.1, 0.4), [*terms, (f"land_{industry}", 1)])
    return lp


def regions(count: int, months: int = 24, items: int = 40) -> BlockLp:
    """Large sectors, each with its own production and stocks, joined by a few markets and caps."""
    draw, lp = random.Random(2), BlockLp()
    markets, shops = range(6), range(items // 5)
    for month in range(months):
        for item in markets:
            lp.constrain(0, f"market_{item}_{month}", "E", 0)
        for cap in ("power", "water"):
            lp.constrain(0, f"{cap}_{month}", "L", 11 * count * items)
    for region in range(1, count + 1):
        for shop in shops:
            shifts = [f"shift_{region}_{shop}_{month}" for month in range(months)]
            for shift in shifts:
                lp.constrain(region, shift, "L", draw.uniform(90, 150))
            lp.offer("enlarge", draw.uniform(1, 3) * months, [(shift, -1) for shift in shifts])
        for item in range(items):
            parts = [(part, draw.uniform(0.05, 0.3)) for part in draw.sample(range(item), min(item, 2))]
            routes = [(draw.sample(shops, 2), draw.uniform(4, 12), draw.uniform(0.3, 1.5)) for _ in range(2)]
            for month in range(months):
                store = f"store_{region}_{item}_{month}"
                lp.constrain(region, store, "E", draw.uniform(5, 15) * (0.6 + abs((month + item) % 12 - 6) / 7.5))
                for route, cost, power in routes:
                    terms = [(store, 1.0), (f"power_{month}", power), (f"water_{month}", 1.8 - power)]
                    terms += [(f"shift_{region}_{shop}_{month}", draw.gauss(1, 0.1)) for shop in route]
                    terms += [(f"store_{region}_{part}_{month}", -amount) for part, amount in parts]
                    lp.offer("make", cost * draw.gauss(1, 0.05), terms)
                later = [(f"store_{region}_{item}_{month + 1}", 0.99)] * (month + 1 < months)
                lp.offer("keep", draw.uniform(0.1, 0.5), [(store, -1), *later], 40)
                lp.offer("order", draw.uniform(30, 60), [(store, 1)])
                for way in (1, -1) if item in markets else ():
                    lp.offer("ship", draw.uniform(0.2, 1), [(store, way), (f"market_{item}_{month}", -way)], 60)
    return lp


def freight(shippers: int, towns: int) -> BlockLp:
    """Flows on one network, where a third of the links are cheap railways that all shippers share."""
    draw, lp = random.Random(3), BlockLp()
    hops = [(town, 1) for town in range(towns)]
    hops += draw.sample([(town, hop) for town in range(towns) for hop in range(2, 21)], towns * 3 // 2)
    ends = [(town, (town + hop) % towns)[::way] for town, hop in hops for way in (1, -1)]
    lengths = [draw.uniform(1, 4) for _ in ends]
    railways = set(draw.sample(range(len(ends)), len(ends) * 35 // 100))
    for link in sorted(railways):
        lp.constrain(0, f"rail_{link}", "L", shippers * draw.uniform(0.5, 2))
    for shipper in range(1, shippers + 1):
        surplus: Counter[int] = Counter()
        for _ in range(towns // 10):
            load = draw.randint(1, 10)
            surplus.update(dict(zip(draw.sample(range(towns), 2), (load, -load), strict=True)))
        for town in range(towns):
            lp.constrain(shipper, f"town_{shipper}_{town}", "E", surplus[town])
        for link, (start, end) in enumerate(ends):
            terms = [(f"town_{shipper}_{start}", 1), (f"town_{shipper}_{end}", -1)]
            terms += [(f"rail_{link}", 1)] * (link in railways)
            lp.offer("haul", lengths[link] * draw.gauss(1, 0.05) * (1 if link in railways else 4), terms)
    return lp


def scenarios(count: int, towns: int = 120, projects: int = 50) -> BlockLp:
    """A power grid under each scenario of demand. Some of its lines are enlarged first, once for all scenarios."""
    draw, lp = random.Random(5), BlockLp()
    hops = [(town, 1) for town in range(towns)]
    hops += draw.sample([(town, hop) for town in range(towns) for hop in range(2, 21)], towns * 3 // 2)
    ends = [(town, (town + hop) % towns)[::way] for town, hop in hops for way in (1, -1)]
    tariffs, sizes = ([draw.uniform(low, 4 * low) for _ in ends] for low in (1, 2))
    enlarged, stations = draw.sample(range(len(ends)), projects), draw.sample(range(towns), towns // 6)
    loads = [draw.uniform(2, 10) for _ in range(towns)]
    lp.constrain(0, "funds", "L", 6 * projects)
    for line in enlarged:
        uses = [(f"line_{case}_{line}", -1.0) for case in range(1, count + 1)]
        lp.offer("enlarge", draw.uniform(1, 6), [*uses, ("funds", 1)])
    for case in range(1, count + 1):
        for town, load in enumerate(loads):
            lp.constrain(case, f"town_{case}_{town}", "E", load * draw.uniform(0.4, 1.6))
            lp.offer("shed", 60 / count, [(f"town_{case}_{town}", 1)])
        for rank, town in enumerate(stations):
            lp.offer("generate", (2 + rank / 2) / count, [(f"town_{case}_{town}", 1)], draw.uniform(15, 75))
        for line, (start, end) in enumerate(ends):
            terms = [(f"town_{case}_{start}", -1.0), (f"town_{case}_{end}", 0.98)]
            if line in enlarged:
                lp.constrain(case, f"line_{case}_{line}", "L", sizes[line])
                terms.append((f"line_{case}_{line}", 1))
            lp.offer("send", tariffs[line] / count, terms, None if line in enlarged else sizes[line])
    return lp


def hungary() -> BlockLp:
    """The dimensions of Kornai's model of 1969, with random figures and seven branches in NAME.branches.csv.

    It has 46 sectors, 2,424 activities, and 67 central, 90 branch and 1,898 sector rows. Each limit lies a little
    above what an official plan uses, so the model is feasible and tight.
    """
    draw, lp = random.Random(4), BlockLp(maximise=True)
    sectors = range(1, 47)
    members = [branch for branch, size in enumerate((4, 4, 5, 6, 7, 8, 11), 1) for _ in range(size)]
    lp.branches = dict(zip(sectors[1:], members, strict=True))
    national = [f"national_{row}" for row in range(67)]
    of_branch = {branch: [f"branch{branch}_{row}" for row in range(branch - 1, 90, 7)] for branch in range(1, 8)}
    official: defaultdict[str, float] = defaultdict(float)

    def inputs(rows: list[str], count: int, yields: float) -> dict[str, float]:
        """Some of these rows. With the chance `yields`, the activity supplies a row and does not draw on it."""
        return {row: draw.uniform(0.15, 1) * (-1 if draw.random() < yields else 1) for row in draw.sample(rows, count)}

    for sector in sectors:
        own = [f"sector{sector}_{row}" for row in range(len(range(sector - 1, 1898, len(sectors))))]
        common = [*national[:10], *draw.sample(national[10:], 12), *of_branch.get(lp.branches.get(sector, 0), [])]
        for activity in range(len(range(sector - 1, 2424, len(sectors)))):
            terms = inputs(common, 6, 0.25) | inputs(own, 3, 0.3) | {own[activity % len(own)]: 1.0}
            lp.offer("project", draw.uniform(-0.3, 1), terms.items(), 30)
            level = draw.uniform(0, 10)
            for row, amount in terms.items():
                official[row] += amount * level
        for row in own:
            lp.constrain(sector, row, "L", official[row] + draw.uniform(0.5, 5))
    for rows in (national, *of_branch.values()):
        for row in rows:
            lp.constrain(0, row, "L", official[row] + abs(official[row]) / 50)
    return lp
