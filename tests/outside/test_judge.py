"""The judge refuses a result that is spoiled in any one way."""

import csv
import json
from pathlib import Path

import pytest
from judge import Answer, Wrong, command, judge

MODEL, ANSWER = Path("tests/cases/base.lp"), Answer("optimal", 11)


@pytest.fixture
def ended(tmp_path):
    ended = command("solve", MODEL, "--json", "--out", tmp_path)
    judge(MODEL, ANSWER, ended, tmp_path)
    return ended


@pytest.mark.parametrize(("field", "value"), [("status", "stopped"), ("objective", 11.001), ("bound", 10.999)])
def test_a_spoiled_figure(field, value, ended, tmp_path):
    ended.stdout = json.dumps(json.loads(ended.stdout) | {field: value})
    with pytest.raises(Wrong, match=f"the {field} is"):
        judge(MODEL, ANSWER, ended, tmp_path)


@pytest.mark.parametrize("status", ["refused", "infeasible", "unbounded"])
def test_another_verdict(status, ended, tmp_path):
    with pytest.raises(Wrong, match="exit code 0"):
        judge(MODEL, Answer(status), ended, tmp_path)


@pytest.mark.parametrize(
    ("table", "column", "value", "complaint"),
    [
        ("plan.csv", "level", 100, "breaks a limit"),
        ("plan.csv", "level", "nan", "breaks a limit"),
        ("plan.csv", "level", 0, "the plan's worth"),
        ("plan.csv", "activity", "other", "no level"),
        ("prices.csv", "price", 0, "the bound from the prices"),
        ("own_prices.csv", "price", 5, "the bound from the prices"),
        ("own_prices.csv", "constraint", "other", "no price"),
    ],
)
def test_a_spoiled_table(table, column, value, complaint, ended, tmp_path):
    lines = list(csv.DictReader((tmp_path / table).read_text(encoding="utf-8-sig").splitlines()))
    with (tmp_path / table).open("w", newline="") as file:
        writer = csv.DictWriter(file, lines[0])
        writer.writeheader()
        writer.writerows(line | {column: value} for line in lines)
    with pytest.raises(Wrong, match=complaint):
        judge(MODEL, ANSWER, ended, tmp_path)


def test_a_result_that_check_refuses(ended, tmp_path):
    (tmp_path / "result.json").write_text("{}")
    with pytest.raises(Wrong, match="check refuses"):
        judge(MODEL, ANSWER, ended, tmp_path)
