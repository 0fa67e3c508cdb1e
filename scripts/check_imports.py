"""Holds the Rust crates to the table in docs/architecture.md, and finds circles among the files of a folder.

A file imports the file that defines a name, whoever passes that name on with `pub use`. A subfolder counts as one of
its folder's files.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

COMMENT_OR_STRING = re.compile(r'//[^\n]*|r#".*?"#|\'"\'|"(?:\\.|[^"\\])*"', re.DOTALL)
USE = re.compile(r"(pub(?:\(\w+\))? )?\buse ([^;]+);")
PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")


def leaves(tree: str) -> Iterator[list[str]]:
    """`a::{b, c::d}` has the paths a::b and a::c::d."""
    prefixes: list[list[str]] = [[]]
    path: list[str] = []
    for token in [*re.findall(r"\w+ as \w+|\w+|[{},*]", tree), ","]:
        if token == "{":
            prefixes.append(prefixes[-1] + path)
        elif token in ",}":
            if path:
                yield prefixes[-1] + ([] if path == ["self"] else path)
            if token == "}":
                prefixes.pop()
        else:
            path.append(token.split()[0])
            continue
        path = []


class Crate:
    def __init__(self, source: Path) -> None:
        self.code: dict[Module, str] = {}
        for file in source.rglob("*.rs"):
            parts = file.relative_to(source).with_suffix("").parts
            if parts[-1] != "tests":
                module = parts[:-1] if parts[-1] == "mod" or parts in [("lib",), ("main",)] else parts
                self.code[module] = COMMENT_OR_STRING.sub("", file.read_text().split("#[cfg(test)]\nmod tests {")[0])

    def definer(self, module: Module, path: list[str]) -> Module | None:
        """The module that defines what `path` names in `module`. None if that is in another crate."""
        if not path or path[0] == "*":
            return module
        steps = {"crate": (), "super": module[:-1], "self": module}
        if path[0] in steps or (*module, path[0]) in self.code:
            return self.definer(steps.get(path[0], (*module, path[0])), path[1:])
        for _, tree in USE.findall(self.code[module]):
            for leaf in leaves(tree):
                if leaf[-1] == path[0] and len(leaf) > 1:
                    return self.definer(module, leaf + path[1:]) if self.is_local(module, leaf) else None
        return module

    def is_local(self, module: Module, path: list[str]) -> bool:
        return path[0] in ("crate", "super", "self") or (*module, path[0]) in self.code

    def imports(self, module: Module) -> set[Module]:
        code = self.code[module]
        rest = re.sub(r"pub\(in [\w:]+\)", "", USE.sub("", code))
        paths = [path.split("::") for path in PATH.findall(rest)]
        for public, tree in USE.findall(code):
            paths += [leaf for leaf in leaves(tree) if not public or re.search(rf"\b{re.escape(leaf[-1])}\b", rest)]
        found = (self.definer(module, path) for path in paths if self.is_local(module, path))
        return {other for other in found if other is not None and other != module}

    def circles(self) -> Iterator[str]:
        graphs: dict[Module, dict[str, set[str]]] = {}
        for module in self.code:
            for other in self.imports(module):
                depth = next((at for at, (a, b) in enumerate(zip(module, other, strict=False)) if a != b), None)
                depth = min(len(module), len(other)) if depth is None else depth
                user, used = ((*path, "mod.rs")[depth] for path in (module, other))
                graphs.setdefault(module[:depth], {}).setdefault(user, set()).add(used)
        for folder, graph in graphs.items():
            while circle := first_circle(graph):
                yield f"{'/'.join(folder)}: {' imports '.join(circle)}"
                graph[circle[0]].remove(circle[1])


def first_circle(graph: dict[str, set[str]]) -> list[str]:
    try:
        TopologicalSorter({file: sorted(used) for file, used in sorted(graph.items())}).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def faults(root: Path) -> Iterator[str]:
    rows = re.findall(r"^\| `([\w-]+)/` \|.*\|(.*)\|$", (root / "docs/architecture.md").read_text(), re.MULTILINE)
    allowed = {crate: re.findall(r"`([\w-]+)`", uses) for crate, uses in rows}
    for crate in tomllib.loads((root / "Cargo.toml").read_text())["workspace"]["members"]:
        for name in tomllib.loads((root / crate / "Cargo.toml").read_text())["dependencies"]:
            if name.startswith("counterplan-") and name.removeprefix("counterplan-") not in allowed.get(crate, []):
                yield f"{crate} uses {name}, which the table in docs/architecture.md does not allow"
        yield from (f"{crate}/src/{circle}" for circle in Crate(root / crate / "src").circles())


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
