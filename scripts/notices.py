"""Prints the copyright file of a binary release: our own licence, and that of everything which is linked in."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
LICENCE_FILE = re.compile(r"(?i)(licen[cs]e|copying|copyright|notice|unlicense|third_party_notices).*")
# Where crates bundle foreign code, it keeps its own files at some depth. These folders are not compiled.
NOT_LINKED = {"tests", "test", "check", "examples", "docs", "benches", "nuget", "app"}


def linked_packages(top: str) -> list[dict[str, Any]]:
    """Those from the registry that `top` needs at run time on this platform."""
    version = subprocess.run(["rustc", "-vV"], check=True, capture_output=True, text=True).stdout
    host = version.split("host: ")[1].split()[0]
    command = ["cargo", "metadata", "--locked", "--format-version=1", f"--filter-platform={host}"]
    metadata = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=ROOT).stdout)
    packages = {package["id"]: package for package in metadata["packages"]}
    needs = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    due = [key for key, package in packages.items() if package["name"] == top]
    seen = set()
    while due:
        key = due.pop()
        if key not in seen and all("proc-macro" not in target["kind"] for target in packages[key]["targets"]):
            seen.add(key)
            due += [need["pkg"] for need in needs[key] if any(kind["kind"] is None for kind in need["dep_kinds"])]
    return sorted((packages[key] for key in seen if packages[key]["source"]), key=lambda package: package["name"])


def licence_files(folder: Path) -> list[Path]:
    found = (path for path in folder.rglob("*") if LICENCE_FILE.fullmatch(path.name) and path.is_file())
    return sorted(
        path for path in found if NOT_LINKED.isdisjoint(path.relative_to(folder).parts) and path.suffix != ".rs"
    )


def main(top: str) -> None:
    print("Counterplan may be used under either the MIT licence or the Apache License 2.0.\n")
    print((ROOT / "LICENSE-MIT").read_text(), (ROOT / "LICENSE-APACHE").read_text(), sep="\n")
    print("It is linked with the software below. That includes HiGHS (in highs-sys), METIS and GKlib (in metis-sys),")
    print("and parts of BoringSSL (in ring). The licence texts follow the list.\n")
    holders = defaultdict(list)
    for package in linked_packages(top):
        authors = ", ".join(author.split(" <")[0] for author in package["authors"])
        print(f"{package['name']} {package['version']}: {package['license']}{'; by ' if authors else ''}{authors}")
        folder = Path(package["manifest_path"]).parent
        for path in licence_files(folder):
            holders[path.read_text(errors="replace").strip()].append(f"{package['name']}/{path.relative_to(folder)}")
    for text, names in holders.items():
        print("", "=" * 79, *names, "-" * 79, text, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1])
