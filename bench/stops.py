"""How soon a run ends once it is told to, on a model whose first round would take minutes."""

import random
import subprocess
import tempfile
import time
from pathlib import Path

SIZE = 28_000


def write_hard_model(folder: Path) -> tuple[Path, Path]:
    """With an official plan. The sector `a` has no structure, so a simplex solve and a factorisation are both slow."""
    draw, model, official = random.Random(1), folder / "hard.lp", folder / "hard-official.csv"

    def terms(columns: list[int]) -> str:
        return " ".join(f"+ {0.1 + draw.random():.4f} a{column}" for column in columns)

    rows = "".join(f" r{row}: {terms(sorted({row, *draw.sample(range(SIZE), 5)}))} <= 1\n" for row in range(SIZE))
    model.write_text(f"max\n b0 {terms(list(range(SIZE)))}\nst\n both: a0 + b0 <= 1\n own: b0 <= 2\n{rows}end\n")
    official.write_text("sector,constraint,quota\na,both,0.5\nb,both,0.5\n")
    return model, official


def overrun(command: list[str], after: float, by_signal: bool) -> float:
    """The seconds from a time limit or a signal to the end of the process."""
    with tempfile.TemporaryDirectory() as out:
        start, limit = time.perf_counter(), [] if by_signal else ["--time-limit", str(after)]
        process = subprocess.Popen([*command, *limit, "--out", out], stderr=subprocess.DEVNULL)
        if by_signal:
            time.sleep(after)
            process.terminate()
        if process.wait() != 5 or not Path(out, "result.json").exists():
            raise RuntimeError(f"{command} did not stop with a result")
        return time.perf_counter() - start - after
