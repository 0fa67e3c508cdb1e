"""Writes NAME.dec for the models in DATA/models that were published without one. It keeps a file that is there."""

import argparse
from collections import defaultdict
from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components

# Each rule takes the model and its pattern of entries, and gives a block for each row, or None for a linking row.


def components(links):
    """The blocks are what stays connected without the linking rows and the empty ones."""

    def rule(lp, pattern):
        own = np.flatnonzero(~np.array(links(lp)) & (pattern.sum(axis=1) > 0))
        _, labels = connected_components(pattern[own] @ pattern[own].T)
        blocks = dict(zip(own, labels, strict=True))
        return [blocks.get(row) for row in range(lp.num_row_)]

    return rule


def after_row(count):
    return components(lambda lp: np.arange(lp.num_row_) >= count)


def by_row_name(block):
    return lambda lp, _: [block(name) for name in lp.row_names_]


def by_region(lp, pattern):
    regions = np.array([name[-2] for name in lp.col_names_])
    touched = (set(regions[columns]) for columns in np.split(pattern.indices, pattern.indptr[1:-1]))
    return [found.pop() if len(found) == 1 else None for found in touched]


INEQUALITIES = components(lambda lp: np.not_equal(lp.row_lower_, lp.row_upper_))
PREFIXES = components(lambda lp: [name.startswith(("TC", "FF", "TB")) for name in lp.row_names_])
RULES = {
    "cre-a": PREFIXES,
    "cre-b": PREFIXES,
    "dbah00": by_row_name(lambda name: name[1] if name[1] in "123456" else None),
    "ken-11": after_row(14_641),
    "ken-18": after_row(104_976),
    "lpl1": after_row(34_980),
    "p10": INEQUALITIES,
    "pds-20": INEQUALITIES,
    "pds-40": by_row_name(lambda name: None if name.startswith("C") else name.partition("R")[0]),
    "world": by_region,
}


def listing(model, rule):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(model)) == highspy.HighsStatus.kError:
        raise SystemExit(f"cannot read {model}")
    lp = highs.getLp()
    rows, starts = lp.a_matrix_.index_, lp.a_matrix_.start_
    pattern = csc_array((np.ones(len(rows)), rows, starts), shape=(lp.num_row_, lp.num_col_)).tocsr()
    blocks = defaultdict(list)
    for name, block in zip(lp.row_names_, rule(lp, pattern), strict=True):
        blocks[block].append(name)
    linking = blocks.pop(None)
    lines = ["NBLOCKS", str(len(blocks))]
    for number, block in enumerate(sorted(blocks), 1):
        lines += [f"BLOCK {number}", *blocks[block]]
    return "\n".join([*lines, "MASTERCONSS", *linking, ""])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    folder = parser.parse_args().data / "models"
    for name, rule in RULES.items():
        if not (dec := folder / f"{name}.dec").exists():
            dec.write_text(listing(folder / f"{name}.mps.gz", rule))
