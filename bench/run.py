"""The benchmarks of docs/performance.md, printed as its tables."""

import argparse
import csv
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import families
import integers
import measure
import networks
import stops

GENERATED: dict[str, Callable[[], families.BlockLp]] = {
    "economy-200": lambda: families.economy(200, 10),
    "freight-100": lambda: families.freight(100, 400),
    "regions-16": lambda: families.regions(16),
    "regions-40": lambda: families.regions(40),
    "regions-160": lambda: families.regions(160),
    "scenarios-100": lambda: families.scenarios(100),
    "scenarios-1000": lambda: families.scenarios(1000),
}
RACES = {
    "real": [
        "pypsa_model_energy",
        "pypsa_stochastic",
        "pypsa_scigrid_de",
        "oemof_storage_invest",
        "calliope_national_60d",
        "osemosys_simplicity",
        "genx_three_zones",
        "tulipa_eu_672h",
        "tulipa_p2x_168h",
        "sienna_rts_dc_48h",
    ],
    "speed": ["ken-18", "world", "economy-200", "freight-100", "regions-40", "regions-160"],
    "coupled": ["pds-20", "pds-40", "cre-b", "lpl1"],
    "unstructured": ["pilot", "dsbmip", "f2177", "rlf_pre_dual"],
}
DIALOGUE = ["--method", "potential", "--agents", "2"]


def model_file(name: str, options: argparse.Namespace) -> Path:
    if name not in GENERATED:
        return next(Path(options.data).glob(f"*/{name}.*.gz"), Path(options.data, "models", f"{name}.mps.gz"))
    path = Path(options.work, f"{name}.mps")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        GENERATED[name]().save(path)
    return path


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def is_near(objective: float | None, optimum: float) -> bool:
    return objective is not None and abs(objective - optimum) <= 5e-6 * max(1, abs(optimum))


def race(names: list[str], options: argparse.Namespace) -> None:
    header("model", "ours, s", "HiGHS, s", "ratio", "how", "rounds")
    ratios = []
    for name in names:
        path = model_file(name, options)
        if not path.exists():
            row(name, f"{path} is missing")
            continue
        run = measure.solve(options.binary, path)
        peer, solver, optimum = measure.fastest_highs(path, options.peer_limit)
        objective = run.result["objective"]
        if run.result["status"] != "optimal" or (optimum and not is_near(objective, optimum)):
            raise SystemExit(f"{name}: {run.result}, but HiGHS finds {optimum}")
        ratios.append(peer / run.seconds)
        how = run.result["method"] + ("" if run.result.get("undivided") else ", divided")
        row(name, f"{run.seconds:.2f}", f"{peer:.2f} ({solver})", f"{ratios[-1]:.2f}", how, len(run.rounds))
    if ratios:
        print(f"\nThe geometric mean of the ratios is {statistics.geometric_mean(ratios):.2f}.")


def integer(options: argparse.Namespace) -> None:
    """Branch-and-price against HiGHS's MIP solver and GCG."""
    folder, gcg = Path(options.data, "integer"), integers.install_gcg(Path(options.work, "gcg"))
    header("model", "ours, s", "nodes", "HiGHS, s", "ratio", "GCG, s", "ratio")
    ratios: dict[str, list[float]] = {"HiGHS": [], "GCG": []}
    for line in csv.DictReader((folder / "manifest.tsv").read_text().splitlines(), delimiter="\t"):
        path, optimum, limit = folder / line["file"], float(line["objective"]), options.integer_limit
        run = measure.solve(options.binary, path, "--integers", "--time-limit", str(limit))
        if run.result["status"] != "stopped" and not is_near(run.result["objective"], optimum):
            raise SystemExit(f"{path}: {run.result}, but the optimum is {optimum}")
        cells: list[str] = []
        peers = {"HiGHS": integers.by_highs(path, limit), "GCG": integers.by_gcg(gcg, path, limit) if gcg else None}
        for name, peer in peers.items():
            if peer is None or (peer.optimum is not None and not is_near(peer.optimum, optimum)):
                cells += ["wrong" if peer else "fails", ""]
                continue
            ratios[name].append(peer.seconds / run.seconds)
            cells += [f"over {limit:g}" if peer.optimum is None else f"{peer.seconds:.2f}", f"{ratios[name][-1]:.1f}"]
        row(path.name.partition(".")[0], f"{run.seconds:.2f}", run.result["nodes"], *cells)
    for name, found in ratios.items():
        if found:
            print(f"\nThe geometric mean of {len(found)} ratios to {name} is {statistics.geometric_mean(found):.1f}.")


def round_seconds(run: measure.Run) -> float:
    return float(run.rounds[-1]["seconds"] - run.rounds[0]["seconds"]) / (len(run.rounds) - 1)


def apart(options: argparse.Namespace) -> None:
    """The dialogue itself. All but the first two figures are for one round."""
    header("model", "seconds", "rounds", "exchanges", "MB", "slowest agent, ms", "centre, ms")
    for name in ("regions-160", "economy-200", "scenarios-1000", "pds-20", "cre-b"):
        run = measure.solve(options.binary, model_file(name, options), *DIALOGUE)
        keys = ("exchanges", "bytes", "slowest_agent_seconds", "waiting_seconds")
        exchanges, size, agent, waiting = (statistics.fmean(line[key] for line in run.rounds[1:]) for key in keys)
        times = [f"{1e3 * seconds:.0f}" for seconds in (agent, round_seconds(run) - waiting)]
        row(name, f"{run.seconds:.1f}", len(run.rounds), f"{exchanges:.1f}", f"{size / 1e6:.1f}", *times)


def forecast(options: argparse.Namespace) -> None:
    """For the models on which no race takes a core."""
    header("model", "a round as predicted, ms", "as measured, ms", "measured over predicted")
    for name in [
        *RACES["real"][:7],
        "tulipa_p2x_168h",
        "ken-18",
        "world",
        "freight-100",
        "regions-40",
        "cre-b",
        "lpl1",
    ]:
        path = model_file(name, options)
        predicted, measured = (
            measure.predicted_round(options.binary, path),
            round_seconds(measure.solve(options.binary, path)),
        )
        row(name, f"{1e3 * predicted:.1f}", f"{1e3 * measured:.1f}", f"{measured / predicted:.2f}")


def kernels(options: argparse.Namespace) -> None:
    subprocess.run([Path(options.binary).parent / "examples/factor_speed"], check=True)


def against_earlier(options: argparse.Namespace) -> None:
    """The speed table, and pds-20 kept apart, in turns with another build. Each time is the least of three."""
    if not options.earlier:
        return
    header("model", "earlier, s", "ours, s", "ours over earlier", "rounds, earlier", "rounds, ours")
    ratios = []
    for name in [*RACES["speed"], "pds-20"]:
        path, words = model_file(name, options), DIALOGUE if name == "pds-20" else []
        pairs = [
            [measure.solve(binary, path, *words) for binary in (options.earlier, options.binary)] for _ in range(3)
        ]
        earlier, ours = (min(runs, key=lambda run: run.seconds) for runs in zip(*pairs, strict=True))
        ratios.append(ours.seconds / earlier.seconds)
        times = [f"{earlier.seconds:.1f}", f"{ours.seconds:.1f}", f"{ratios[-1]:.2f}"]
        row(name, *times, len(earlier.rounds), len(ours.rounds))
    print(f"\nThe geometric mean of the ratios is {statistics.geometric_mean(ratios):.2f}.")


def growth(options: argparse.Namespace) -> None:
    header("model", "seconds", "rounds", "all processes, MB", "a separate centre, MB")
    for names in (("regions-16", "regions-160"), ("scenarios-100", "scenarios-1000")):
        runs = []
        for name in names:
            path = model_file(name, options)
            runs.append(run := measure.solve(options.binary, path, *DIALOGUE))
            centre = measure.separate_centre(options.binary, path)
            row(name, f"{run.seconds:.1f}", len(run.rounds), *(round(one.peak_bytes / 1e6) for one in (run, centre)))
        small, large = runs
        row("growth", f"{large.seconds / small.seconds:.1f}", "", f"{large.peak_bytes / small.peak_bytes:.1f}", "")


def journal(options: argparse.Namespace) -> None:
    """Without --out there is no journal, no saved point, and no result file either."""
    path = model_file("regions-40", options)
    pairs = [[measure.seconds_of_solve(options.binary, path, out) for out in (False, True)] for _ in range(9)]
    without, with_out = (statistics.median(column) for column in zip(*pairs, strict=True))
    header("model", "without --out, s", "with it, s", "median ratio of nine pairs")
    row("regions-40", f"{without:.2f}", f"{with_out:.2f}", f"{statistics.median(b / a for a, b in pairs):.3f}")


def views(options: argparse.Namespace) -> None:
    path = model_file("regions-40", options)
    pairs = [[measure.seconds_watched(options.binary, path, watched) for watched in (False, True)] for _ in range(9)]
    plain, report = (statistics.median(pair[0][part] for pair in pairs) for part in (0, 1))
    ratio = statistics.median(sum(watched) / alone[0] for alone, watched in pairs)
    header("model", "unwatched and before its report, s", "the report, s", "median ratio of nine pairs")
    row("regions-40", f"{plain:.2f}", f"{report:.3f}", f"{ratio:.3f}")


def tables(options: argparse.Namespace) -> None:
    header("imported economy", "ours, s", "HiGHS, s", "ratio", "rounds", "all processes, MB")
    for name in ("summary_2017", "detail_2012"):
        use, make = (Path(options.data, f"io-tables/bea_{kind}_{name}.csv") for kind in ("use", "make"))
        folder = Path(options.work, name)
        economy, whole = folder / "economy.toml", folder / "whole.mps"
        for words in (["import", use, "--make", make, "--out", folder], ["merge", economy, "--out", whole]):
            subprocess.run([options.binary, *map(str, words), "--overwrite"], check=True, capture_output=True)
        run, (peer, solver, _) = (
            measure.solve(options.binary, economy),
            measure.fastest_highs(whole, options.peer_limit),
        )
        times = [f"{run.seconds:.1f}", f"{peer:.1f} ({solver})", f"{peer / run.seconds:.2f}"]
        row(f"US, {run.result['sectors']} industries", *times, len(run.rounds), round(run.peak_bytes / 1e6))


def play(options: argparse.Namespace) -> None:
    models = {"india-1950": Path(__file__).parent.parent / "examples/india-1950/economy.toml"}
    for family in ("economy", "hungary"):
        stem = Path(options.work, f"played-{family}")
        subprocess.run([sys.executable, Path(options.data, "tools/make_model.py"), family, stem], check=True)
        models[family] = stem.with_suffix(".mps")
    rounds = (200, 1_000, 10_000)
    short = [f"plan short by, round {number:,}" for number in rounds]
    header("model", "first plan", *short, "bound over by", "rounds a second", "MB, round 1,000", "MB, round 10,000")
    for name, model in models.items():
        optimum = measure.solve(options.binary, model).result["objective"]
        run = measure.solve(options.binary, model, "--method", "fictitious-play", "--max-rounds", str(rounds[-1]))
        first = next(line["round"] for line in run.rounds if line["objective"] is not None)
        figures = [*(run.rounds[number - 1]["objective"] for number in rounds), run.result["bound"]]
        times = [run.rounds[number - 1]["seconds"] for number in rounds[1:]]
        sizes = [[size for time, size in run.samples if time <= then][-1] for then in times]
        shares = [f"{abs(figure / optimum - 1):.2%}" for figure in figures]
        row(name, first, *shares, round(len(run.rounds) / run.seconds), *(round(size / 1e6) for size in sizes))


def stopping(options: argparse.Namespace) -> None:
    model, official = stops.write_hard_model(Path(options.work))
    methods = [[], *(["--method", name] for name in ("potential", "proposals", "fictitious-play"))]
    header("run", "longest overrun of --time-limit, s", "longest time from SIGTERM to the exit, s")
    for words in [*methods, ["--method", "approximation", "--official-plan", str(official)]]:
        command = [options.binary, "solve", str(model), *["--sector-pattern", "^[ab]"] * bool(words), *words]
        overruns = (
            max(stops.overrun(command, after, by_signal) for after in (1, 3, 12)) for by_signal in (False, True)
        )
        row(words[1] if words else "undivided", *(f"{seconds:.1f}" for seconds in overruns))


def pypsa(options: argparse.Namespace) -> None:
    header("rows", "linopy.solve, s", "the command, s", "ratio", "pypsa.optimize, s", "with HiGHS, s", "ratio")
    for buses, hours in ((10, 336), (10, 1344)):
        rows, seconds = networks.race(options.binary, buses, hours, options.peer_limit)
        cells = []
        for ours, other in (("adapter", "command"), ("network", "HiGHS")):
            peer = seconds.get(other, options.peer_limit)
            cells += [
                f"{seconds[ours]:.2f}",
                f"{'' if other in seconds else 'over '}{peer:.2f}",
                f"{peer / seconds[ours]:.2f}",
            ]
        row(f"{rows:,}", *cells)


TABLES = {
    table.__name__: table
    for table in (integer, apart, growth, forecast, kernels, pypsa, tables, journal, views, play, stopping)
}
PARTS = [*RACES, *TABLES, "earlier"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--work", required=True, help="where generated models are kept")
    parser.add_argument("--data", required=True, help="the folder that holds models/ken-18.mps.gz and the like")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--peer-limit", type=float, default=300, help="seconds for each method of HiGHS")
    parser.add_argument("--integer-limit", type=float, default=120, help="seconds for each MIP solver")
    parser.add_argument("--earlier", help="another build of counterplan, to compare the speed with")
    options = parser.parse_args()
    # This passes --relax to every run, so models with integers count as LPs. `integer` overrides it with --integers.
    os.environ["COUNTERPLAN_RELAX"] = "1"
    for part in options.only:
        if part in RACES:
            race(RACES[part], options)
        elif part == "earlier":
            against_earlier(options)
        else:
            TABLES[part](options)


if __name__ == "__main__":
    main()
