"""What a default run's audit log shows of single activities."""

import json
import re
import subprocess
import sys

import highspy
import numpy as np
import pytest
from conftest import BINARY, DATA, counterplan
from scipy.sparse import csc_array

# The sine of the angle between a proposal and a column, below which the one gives away the other.
PARALLEL = 1e-4


def columns_of(file, shares):
    """Each activity's return and shares, with length 1. A single figure has no proportions to give away."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # HiGHS would drop the shares, which are free rows.
    copy = file.parent.with_name("with_all_rows.mps")
    copy.write_text(re.sub(r"(?m)^ N (?!objective$)", " L ", file.read_text()))
    highs.readModel(str(copy))
    lp, matrix = highs.getLp(), highs.getLp().a_matrix_
    rows = csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, lp.num_col_)).toarray()
    returns = np.array(lp.col_cost_) * (1 if lp.sense_ == highspy.ObjSense.kMaximize else -1)
    columns = np.vstack([returns, rows[[lp.row_names_.index(name) for name in shares]]]).T
    columns = columns[np.count_nonzero(columns, axis=1) > 1]
    return columns / np.linalg.norm(columns, axis=1, keepdims=True)


def leaks(audit, files):
    """The numbers of the proposals in the log, of its rays, and of the activities that a proposal is a multiple of."""
    lines = [json.loads(line) for line in audit.read_text().splitlines()]
    names = [constraint["name"] for constraint in lines[0]["question"]["welcome"]["constraints"]]
    profiles = lines[1]["answer"]["ready"]["profiles"]
    columns = [
        columns_of(file, [names[row] for row in profile["constraints"]])
        for file, profile in zip(files, profiles, strict=True)
    ]
    proposals, rays, shown = 0, 0, set()
    for question, answer in zip(lines[2::2], lines[3::2], strict=True):
        asked, told = question["question"]["directives"].get("each", []), answer["answer"]["reports"].get("each", [])
        for directive, report in zip(asked, told, strict=True):
            sector = directive.get("sector", 0)
            for proposal in report.get("proposals", report.get("pool", {})).get("proposals", []):
                figures = np.array([proposal.get("value", 0), *proposal["uses"]])
                cosines = columns[sector] @ figures / (np.linalg.norm(figures) or 1)
                shown |= {(sector, column) for column in np.flatnonzero(1 - cosines**2 < PARALLEL**2)}
                proposals, rays = proposals + 1, rays + proposal.get("ray", False)
    return proposals, rays, len(shown)


@pytest.mark.parametrize("name", ["india", "economy"])
def test_no_proposal_is_a_multiple_of_one_activity(name, tmp_path):
    if name == "india":
        subprocess.run([BINARY, "example", "india-1950", tmp_path / "india"], check=True)
        model = tmp_path / "india/economy.toml"
    else:
        subprocess.run([sys.executable, DATA / "tools/make_model.py", "economy", tmp_path / "economy"], check=True)
        model = tmp_path / "economy.mps"
    subprocess.run([BINARY, "split", model, "--out", tmp_path / "parts"], check=True)
    files, audit = sorted((tmp_path / "parts/sectors").iterdir()), tmp_path / "audit.jsonl"
    words = [BINARY, "centre", tmp_path / "parts/centre.toml", "--listen", "127.0.0.1:0", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as centre:
        url = next(word for line in centre.stderr for word in line.split() if word.startswith("http://"))
        agent = subprocess.Popen([BINARY, "sector-agent", *files, "--centre", url, "--audit", audit, "--out", tmp_path])
        result = json.loads(centre.communicate()[0])
    # The agents of `solve` have the centre's owner, and send their rays.
    with_rays = counterplan("solve", tmp_path / "parts/centre.toml", "--method", "proposals")
    assert (agent.wait(), result["objective"]) == (0, pytest.approx(with_rays["objective"], rel=2e-6))
    proposals, rays, shown = leaks(audit, files)
    print(f"{name}: {result['rounds']} rounds, and {with_rays['rounds']} with rays; {proposals} proposals")
    assert proposals > len(files) and (rays, shown) == (0, 0)
    assert result["rounds"] <= 1.5 * with_rays["rounds"]
