"""Programs that are not ours talk to the centre."""

import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import grpc
import pytest
from conftest import BINARY, PATIENCE, ROOT, counterplan, eventually, result, rounds, run
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from prometheus_client.openmetrics.parser import text_string_to_metric_families

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def python_agent(start, sector, url, *options):
    if not Path("python-agent").exists():
        counterplan("example", "python-agent")
    Path("out", sector).mkdir(parents=True, exist_ok=True)
    with open(f"out/{sector}/plan.csv", "w") as plan:
        file = f"parts/sectors/{sector}.mps"
        return start(sys.executable, "python-agent/agent.py", file, "--centre", url, *options, stdout=plan)


def other_sectors(*but):
    return [file for file in Path("parts/sectors").iterdir() if file.stem not in but]


def test_the_python_agent_plans_india_beside_rust_over_tls_and_outlives_the_centre(india, start, start_centre):
    ours = ["agriculture", "textiles", "railways"]
    rest = ",".join(file.stem for file in other_sectors(*ours))
    counterplan("certify", "parts/centre.toml", "--out", "keys", "--agent", f"rest={rest}")
    words = ["parts/centre.toml", "--tls", "keys/centre", "--out", "out", "--resume"]
    centre, url = start_centre(*words)
    agents = [python_agent(start, sector, url, "--tls", f"keys/sectors/{sector}") for sector in ours]
    options = ["--centre", url, "--tls", "keys/agents/rest", "--out", "out/rest"]
    agents.append(start(BINARY, "sector-agent", *other_sectors(*ours), *options))
    eventually("the rounds begin", lambda: rounds("out") > 0)
    centre.kill()
    centre.wait()
    centre, _ = start_centre(*words, listen=url.removeprefix("https://"))
    assert [process.wait(PATIENCE) for process in [centre, *agents]] == [0] * 5
    assert (result("out")["method"], result("out")["objective"]) == ("proposals", pytest.approx(india, rel=2e-6))
    counterplan("check", "parts/centre.toml", "out")


@pytest.mark.parametrize("case", sorted(path.stem for path in (ROOT / "tests/cases").glob("*.dec")))
def test_the_python_agent_agrees_with_ours_on_the_tiny_cases(case, start, start_centre):
    (model,) = (path for path in (ROOT / "tests/cases").glob(f"{case}.*") if path.suffix in (".mps", ".lp"))
    counterplan("split", model, "--out", "parts")
    code = subprocess.run([BINARY, "solve", "parts/centre.toml"]).returncode
    centre, url = start_centre("parts/centre.toml", "--out", "out")
    agents = [python_agent(start, file.stem, url) for file in other_sectors()]
    assert {process.wait(PATIENCE) for process in [*agents, centre]} == {code}
    counterplan("check", "parts/centre.toml", "out")


@pytest.mark.parametrize("method", ["auto", "proposals"])
@pytest.mark.parametrize("beside_ours", [False, True])
@pytest.mark.parametrize(("parts", "optimum"), [("parts", 595), ("parts-shared", 8)])
def test_the_python_agent_serves_stored_parts(parts, optimum, beside_ours, method, start, start_centre):
    shutil.copytree(ROOT / "tests/released/aa6c193" / parts, "parts")
    centre, url = start_centre("parts/centre.toml", "--method", method, "--out", "out")
    files = sorted(other_sectors())
    agents = [start(BINARY, "sector-agent", files.pop(), "--centre", url, "--out", "out/ours")] if beside_ours else []
    agents += [python_agent(start, file.stem, url) for file in files]
    assert {process.wait(PATIENCE) for process in [*agents, centre]} == {0}
    assert (result("out")["method"], result("out")["objective"]) == ("proposals", pytest.approx(optimum, rel=1e-6))
    counterplan("check", "parts/centre.toml", "out")


def test_an_agent_without_the_runs_method_is_refused(india, start, start_centre):
    _, url = start_centre("parts/centre.toml", "--method", "potential")
    assert python_agent(start, "mining", url).wait(PATIENCE) == 1
    assert "it serves proposals, and this run needs potential" in Path("centre.log").read_text()


def test_health_reflection_and_metrics_answer_standard_clients(india, start, start_centre):
    endless = ["--method", "fictitious-play", "--max-rounds", "1000000000"]
    centre, page, url = start_centre("parts/centre.toml", "--metrics", "127.0.0.1:0", *endless)

    def metrics():
        families = text_string_to_metric_families(DIRECT.open(page).read().decode())
        return {sample.name: sample.value for family in families for sample in family.samples}

    with grpc.insecure_channel(url.removeprefix("http://"), [("grpc.enable_http_proxy", 0)]) as channel:
        for service in ("", "counterplan.v1.Centre"):
            answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=service))
            assert answer.status == answer.SERVING
        reflection = ProtoReflectionDescriptorDatabase(channel)
        assert "counterplan.v1.Centre" in reflection.get_services()
        assert reflection.FindFileContainingSymbol("counterplan.v1.Join").service[0].method[0].name == "Plan"
    assert (metrics()["counterplan_sectors"], metrics()["counterplan_sectors_present"]) == (22, 0)
    agent = start(BINARY, "sector-agent", *other_sectors(), "--centre", url)
    eventually("the rounds show", lambda: metrics()["counterplan_round"] > 10)
    assert metrics()["counterplan_sectors_present"] == 22 and metrics()["counterplan_message_bytes_total"] > 0
    agent.kill()
    eventually("the loss shows", lambda: metrics()["counterplan_agents_lost_total"] == 1)
    centre.terminate()
    assert centre.wait(PATIENCE) == 5


def test_certificates_made_with_openssl_work(start, start_centre):
    def issue(name, *extensions):
        key = ["-newkey", "rsa:2048", "-nodes", "-keyout", f"{name}.key", "-subj", f"/O=Works/CN={name}"]
        signer = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"] if name != "ca" else []
        run("openssl", "req", "-x509", *key, *signer, *extensions, "-out", f"{name}.crt")
        return ["--tls-ca", "ca.crt", "--tls-cert", f"{name}.crt", "--tls-key", f"{name}.key"]

    counterplan("example", "two-plants")
    counterplan("split", "two-plants/plants.lp", "--out", ".")
    issue("ca")
    centre, url = start_centre("centre.toml", *issue("office", "-addext", "subjectAltName=IP:127.0.0.1"))
    by_name, by_uri = issue("sector-1"), issue("south", "-addext", "subjectAltName=URI:counterplan:sector:sector-2")
    counterplan("sector-agent", "sectors/sector-2.mps", "--centre", url, *by_name, code=1)
    start(BINARY, "sector-agent", "sectors/sector-1.mps", "--centre", url, *by_name)
    counterplan("sector-agent", "sectors/sector-2.mps", "--centre", url, *by_uri)
    assert centre.wait(PATIENCE) == 0


@pytest.mark.parametrize(
    ("key", "refusal"),
    [
        (["rsa:3072"], None),
        (["ed25519"], None),
        (["ec", "-pkeyopt", "ec_paramgen_curve:P-384"], None),
        (["ec", "-pkeyopt", "ec_paramgen_curve:P-521"], "its key is ECDSA on P-521"),
        (["rsa:1024"], "its key is RSA of 1024 bits"),
        (["ed448"], "its key is Ed448"),
    ],
)
def test_a_request_made_with_openssl_is_signed_or_its_type_of_key_explained(key, refusal, start_centre):
    def complaint(*words):
        return subprocess.run([BINARY, *words], capture_output=True, text=True, timeout=PATIENCE).stderr

    counterplan("example", "two-plants")
    counterplan("split", "two-plants/plants.lp", "--out", ".")
    counterplan("keys", "authority", "--out", "authority")
    counterplan("certify", "centre.toml", "--authority", "authority", "--out", "keys")
    Path("own").mkdir()
    run("openssl", "req", "-newkey", *key, "-nodes", "-keyout", "own/tls.key", "-subj", "/CN=centre", "-out", "own.csr")
    sign = [
        "keys",
        "sign",
        "own.csr",
        "--authority",
        "authority",
        "--name",
        "sector-1",
        "--name",
        "sector-2",
        "--out",
        "own",
    ]
    centre, url = start_centre("centre.toml", "--tls", "keys/centre")
    agent = ["sector-agent", "sectors/sector-1.mps", "sectors/sector-2.mps", "--centre", url, "--tls", "own"]
    if refusal:
        assert f"own.csr: {refusal}" in complaint(*sign)
        run("openssl", "req", "-x509", "-key", "own/tls.key", "-subj", "/CN=a", "-out", "own/tls.crt")
        assert f"own/tls.crt: {refusal}" in complaint(*agent, "--tls-ca", "authority/ca.crt")
        return
    counterplan(*sign)
    counterplan(*agent)
    assert centre.wait(PATIENCE) == 0
    counterplan("keys", "revoke", "own/tls.crt", "--authority", "authority")
    verify = ["openssl", "verify", "-crl_check", "-CAfile", "authority/ca.crt", "-CRLfile", "authority/ca.crl"]
    run(*verify, "keys/centre/tls.crt")
    run(*verify, "own/tls.crt", code=2)
