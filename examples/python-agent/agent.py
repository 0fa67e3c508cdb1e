"""A sector agent that serves the method `proposals`, written from centre.proto alone."""

import argparse
import csv
import hashlib
import queue
import re
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import grpc
import highspy
import numpy as np

pb, rpc = grpc.protos_and_services("centre.proto")
REFUSALS = (grpc.StatusCode.FAILED_PRECONDITION, grpc.StatusCode.PERMISSION_DENIED, grpc.StatusCode.UNAUTHENTICATED)
EXIT_CODES = {"optimal": 0, "infeasible": 3, "unbounded": 4, "stopped": 5}
PATIENCE_SECONDS = 300


class Sector:
    """A small model from a free-format MPS file, held as dense arrays."""

    def __init__(self, path: Path, welcome: Any) -> None:
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        central = {row.name: at for at, row in enumerate(welcome.constraints) if not row.HasField("tie")}
        # `split` writes shares as N rows, which HiGHS would drop.
        text = re.sub(r"(?m)^ N +(\S+)$", lambda row: f" E {row[1]}" if row[1] in central else row[0], path.read_text())
        with tempfile.NamedTemporaryFile("w", suffix=".mps") as copy:
            print(text, file=copy, flush=True)
            if self.highs.readModel(copy.name) == highspy.HighsStatus.kError:
                sys.exit(f"HiGHS cannot read {path}")
        lp, sign = self.highs.getLp(), 1 if welcome.maximise else -1
        self.names, self.returns, self.constant = lp.col_names_, sign * np.array(lp.col_cost_), sign * lp.offset_
        matrix, stored = np.zeros((lp.num_row_, lp.num_col_)), lp.a_matrix_
        matrix[stored.index_, np.repeat(range(lp.num_col_), np.diff(stored.start_))] = stored.value_

        shares = {central[name]: row for name, row in zip(lp.row_names_, matrix, strict=True) if name in central}
        ties = {at: row.tie.activity for at, row in enumerate(welcome.constraints) if row.tie.sector == path.stem}
        shares |= {at: np.equal(self.names, name) * 1.0 for at, name in ties.items()}
        constraints = sorted(at for at in shares if shares[at].any())
        self.shares = np.array([shares[at] for at in constraints]).reshape(len(constraints), lp.num_col_)
        self.ties = {self.names.index(name): constraints.index(at) for at, name in ties.items()}

        own = np.array([name not in central for name in lp.row_names_], dtype=bool)
        self.highs.deleteRows(int(sum(~own)), np.flatnonzero(~own))
        self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        # It solves LPs only. Since it declares its integers, the centre refuses a model that has any without --relax.
        self.highs.setOptionValue("solve_relaxation", True)
        has_integers = highspy.HighsVarType.kInteger in lp.integrality_
        # The own rows, and below them the bounds as rows.
        self.limited = np.vstack([matrix[own], np.eye(lp.num_col_)])
        self.lower = np.append(np.array(lp.row_lower_)[own], lp.col_lower_)
        self.upper = np.append(np.array(lp.row_upper_)[own], lp.col_upper_)
        self.kept: dict[int, tuple[Any, bool]] = {}
        self.last_id = 0
        self.plan = np.zeros(lp.num_col_)
        self.profile = pb.Profile(
            constraints=constraints,
            coefficient_sizes=2 ** np.round(np.log2(abs(self.shares).max(axis=1))),
            objective_size=2 ** np.round(np.log2(abs(self.returns[self.returns != 0])).mean())
            if any(self.returns)
            else 0,
            rows=int(sum(own)),
            columns=lp.num_col_,
            entries=len(stored.value_),
            fingerprint=hashlib.sha256((welcome.run + text).encode()).digest(),
            integers=b"some" if has_integers else b"",
        )

    def best(self, returns: Any, lower: Any, upper: Any) -> Any:
        """The best levels within these limits of the own rows and the bounds, or None."""
        rows, columns = len(lower) - len(returns), np.arange(len(returns))
        self.highs.changeRowsBounds(rows, np.arange(rows), lower[:rows], upper[:rows])
        self.highs.changeColsBounds(len(columns), columns, lower[rows:], upper[rows:])
        self.highs.changeColsCost(len(columns), columns, returns)
        self.highs.run()
        is_optimal = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self.highs.getSolution().col_value) if is_optimal else None

    def forget(self, numbers: list[int]) -> None:
        for number in numbers:
            self.kept.pop(number, None)

    def propose(self, directive: Any) -> Any:
        self.forget(directive.forget)
        returns = directive.objective_weight * self.returns - np.array(directive.prices) @ self.shares
        found = [(self.best(returns, self.lower, self.upper), False)]
        if found[0][0] is None:
            # Any program, and the best direction of endless growth within a unit box.
            ends = [np.where(np.isfinite(end), 0, end) for end in (self.lower, self.upper)]
            for end in ends:
                end[-len(returns) :] = end[-len(returns) :].clip(-1, 1)
            found = [(self.best(0 * returns, self.lower, self.upper), False), (self.best(returns, *ends), True)]
            if found[0][0] is None:
                return pb.Report(no_program=pb.NoProgram())
        new = dict(enumerate(found, self.last_id + 1))
        self.kept, self.last_id = self.kept | new, max(new)
        return pb.Report(proposals=pb.Proposals(proposals=map(self.proposal, new)))

    def proposal(self, number: int) -> Any:
        levels, ray = self.kept[number]
        value = self.returns @ levels + (0 if ray else self.constant)
        return pb.Proposal(id=number, ray=ray, value=value, uses=self.shares @ levels)

    def adopted(self) -> Any:
        sums, terms = self.limited @ self.plan, abs(self.limited) @ abs(self.plan)
        breach = (np.maximum(self.lower - sums, sums - self.upper) / np.maximum(terms, 1)).max(initial=0)
        uses, turnovers = self.shares @ self.plan, abs(self.shares) @ abs(self.plan)
        value = self.returns @ self.plan + self.constant
        return pb.Report(adopted=pb.Adopted(value=value, uses=uses, turnovers=turnovers, breach=breach))

    def answer(self, directive: Any) -> Any:
        match directive.WhichOneof("kind"):
            case "prices":
                return self.propose(directive.prices)
            case "recall":
                self.forget(directive.recall.forget)
                return pb.Report(pool=pb.Pool(proposals=map(self.proposal, self.kept)))
            case "blend":
                blend = zip(directive.blend.ids, directive.blend.weights, strict=True)
                self.plan = sum((weight * self.kept[number][0] for number, weight in blend), 0 * self.plan)
                return self.adopted()
            case "align":
                self.plan[list(self.ties)] = [directive.align.levels[share] for share in self.ties.values()]
                return self.adopted()
            case "disclose" | "grow":
                return pb.Report(disclosure=pb.Disclosure())
        raise RuntimeError("the centre sent a directive of another method")


class Agent:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.join = pb.Join(protocol=1, sectors=[path.stem], methods=["proposals"])
        self.sector: Sector | None = None
        self.last_heard = time.monotonic()

    def converse(self, channel: Any) -> Any:
        """One stream. Returns the farewell, or None if the stream ends without one."""
        outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        outbox.put(pb.AgentMessage(join=self.join))
        pieces = b""
        try:
            for message in rpc.CentreStub(channel).Plan(iter(outbox.get, None)):
                self.last_heard = time.monotonic()
                if message.HasField("piece"):
                    pieces += message.piece.data
                    if not message.piece.last:
                        continue
                    message, pieces = pb.CentreMessage.FromString(pieces), b""
                if message.HasField("farewell"):
                    return message.farewell
                outbox.put(self.reply(message))
        finally:
            outbox.put(None)

    def reply(self, message: Any) -> Any:
        self.sector = self.sector or Sector(self.path, message.welcome)
        if message.HasField("welcome"):
            self.join.run = message.welcome.run
            return pb.AgentMessage(ready=pb.Ready(profiles=[self.sector.profile]))
        reports = map(self.sector.answer, message.directives.each)
        return pb.AgentMessage(reports=pb.Reports(sequence=message.directives.sequence, each=reports))


def connect(address: str, keys: Path | None) -> Any:
    options = [("grpc.keepalive_time_ms", 10_000), ("grpc.enable_http_proxy", 0)]
    if not keys:
        return grpc.insecure_channel(address, options)
    files = [(keys / name).read_bytes() for name in ("ca.crt", "tls.key", "tls.crt")]
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(*files), options)


def print_plan(name: str, sector: Sector) -> None:
    table = csv.writer(sys.stdout)
    table.writerow(["sector", "activity", "level"])
    for column, (activity, level) in enumerate(zip(sector.names, sector.plan, strict=True)):
        cells = ["centre" if column in sector.ties else name, activity]
        # The mark keeps a spreadsheet from running a name.
        table.writerow([*("'" + cell if cell[0] in "=+-@'" else cell for cell in cells), level])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the sector's .mps file, named after it")
    parser.add_argument("--centre", default="127.0.0.1:7465", metavar="HOST:PORT")
    parser.add_argument("--tls", type=Path, metavar="DIR", help="the sector's folder from `counterplan certify`")
    options = parser.parse_args()
    agent, farewell = Agent(options.file), None
    while farewell is None:
        try:
            with connect(options.centre.rpartition("//")[2], options.tls) as channel:
                farewell = agent.converse(channel)
        except grpc.RpcError as error:
            if error.code() in REFUSALS or time.monotonic() > agent.last_heard + PATIENCE_SECONDS:
                sys.exit(error.details())
            time.sleep(0.2)
    if farewell.failure:
        sys.exit(f"the run failed: {farewell.failure}")
    if farewell.plan_stands and agent.sector:
        print_plan(options.file.stem, agent.sector)
    return EXIT_CODES[farewell.status]


if __name__ == "__main__":
    sys.exit(main())
