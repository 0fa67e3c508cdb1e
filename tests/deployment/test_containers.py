import base64
import json
import os
import random
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
import uuid
from pathlib import Path

import pytest
import yaml
from conftest import BINARY, PATIENCE, ROOT, counterplan, eventually, result, rounds, run

OUT = "project/results/centre"
COMPOSE = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]


@pytest.fixture(scope="module")
def image():
    tag = run(ROOT / "deploy/build-image", BINARY, f"counterplan-test:{uuid.uuid4().hex}").strip()
    yield tag
    run("docker", "rmi", tag)


@pytest.fixture
def compose(image):
    words = [*COMPOSE, "--file", Path("project/compose.yaml").resolve(), "--project-name", f"test{uuid.uuid4().hex}"]
    yield lambda *more: run(*words, *more).strip()
    print(run(*words, "logs", "--no-color", "--tail", "20"))
    run(*words, "down", "--timeout", "1")


def inspect(thing):
    return json.loads(run("docker", "inspect", thing))[0]


def has_finished(container):
    state = inspect(container)["State"]
    return (state["Status"], state["ExitCode"]) == ("exited", 0)


def test_the_image_is_small_and_not_roots(image):
    assert inspect(image)["Config"]["User"] == "65532:65532" and inspect(image)["Size"] < 40e6
    assert "india-1950" in run("docker", "run", "--rm", "--network", "none", image, "example")


def test_the_image_solves_by_itself_even_if_it_is_read_only(image, india):
    model = [
        "--volume",
        f"{Path('parts').resolve()}:/in:ro",
        image,
        "solve",
        "/in/centre.toml",
        "--agents",
        2,
        "--json",
    ]
    for options in ([], ["--read-only"]):
        solved = json.loads(run("docker", "run", "--rm", "--network", "none", *options, *model))
        assert solved["objective"] == pytest.approx(india, rel=2e-6)


def test_an_agent_in_a_small_container_declines_potential(image, start_centre):
    # Its factorisation would fill in, but the simplex method is at the optimum from the start.
    columns, draw = [f"a{at}" for at in range(12_000)], random.Random(1)
    own = "".join(
        " {} + {} + {} + {} - {} - {} - {} - {} <= 1\n".format(*draw.sample(columns, 8)) for _ in range(8_000)
    )
    Path("m.lp").write_text(f"max\n b0 - {' - '.join(columns)}\nst\n both: a0 + b0 <= 1\n{own}end\n")
    counterplan("split", "m.lp", "--sector-pattern", "^[ab]", "--out", "parts")
    centre, url = start_centre("parts/centre.toml", "--method", "potential", "--out", "out", "--insecure")
    # The container has a user of its own.
    consent = ["--methods", "potential", "--insecure"]
    small = ["--memory", "300m", "--network", "host", "--volume", f"{Path('parts/sectors').resolve()}:/in:ro"]
    run("docker", "run", "--rm", *small, image, "sector-agent", "/in/a.mps", "/in/b.mps", "--centre", url, *consent)
    assert centre.wait(PATIENCE) == 0 and "too little memory" in result("out")["hand_over"]


def test_two_projects_in_folders_of_one_name_keep_their_own_containers(india, image):
    folders = ["a/project", "b/project"]
    try:
        for folder in folders:
            counterplan("deploy", "compose", "parts/centre.toml", "--agents", 1, "--image", image, "--out", folder)
            run(*COMPOSE, "up", "--no-start", cwd=folder)
        containers = [set(run(*COMPOSE, "ps", "--all", "-q", cwd=folder).split()) for folder in folders]
        assert len(containers[0] | containers[1]) == 4
    finally:
        for folder in folders:
            run(*COMPOSE, "down", cwd=folder)


def test_compose_publishes_the_metrics_and_its_stop_leaves_plans_that_belong_together(india, image, compose):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    terms = ["--method", "fictitious-play", "--max-rounds", 10**9, "--metrics", address]
    counterplan("deploy", "compose", "parts/centre.toml", "--agents", 4, "--image", image, "--out", "project", *terms)
    for _ in range(2):
        before = rounds(OUT)
        compose("up", "--detach")
        eventually("there is a plan", lambda before=before: rounds(OUT) > before + 200)
        assert b"counterplan_sectors_present 22" in urllib.request.urlopen(f"http://{address}/metrics").read()
        compose("stop")
        assert "the plan meets" in counterplan("check", "parts/centre.toml", "project/results")


def test_india_under_compose_survives_a_kill_a_partition_and_a_restart_of_the_centre(india, image, compose):
    # Fictitious play lasts long enough for each fault to meet it in mid-run, and must end on the very same bound.
    terms = ["--method", "fictitious-play", "--max-rounds", "12000"]
    undisturbed = json.loads(counterplan("solve", "parts/centre.toml", *terms, "--json", code=5))
    counterplan("deploy", "compose", "parts/centre.toml", "--agents", 4, "--image", image, "--out", "project", *terms)
    compose("up", "--detach")
    centre, *agents = (compose("ps", "-q", name) for name in ["centre", *(f"agent-{n}" for n in range(1, 5))])

    def centre_log():
        return subprocess.run(["docker", "logs", centre], capture_output=True, text=True).stderr

    def let_it_go_on():
        before = rounds(OUT)
        eventually("the rounds go on", lambda: rounds(OUT) > before + 20)

    let_it_go_on()
    run("docker", "kill", agents[0])
    run("docker", "start", agents[0])
    let_it_go_on()

    (network,) = inspect(agents[1])["NetworkSettings"]["Networks"]
    run("docker", "network", "disconnect", network, agents[1])
    eventually("the keep-alive tells", lambda: centre_log().count("lost the agent") >= 2)
    run("docker", "network", "connect", network, agents[1])
    let_it_go_on()

    run("docker", "kill", centre)
    run("docker", "start", centre)
    let_it_go_on()
    eventually("all have finished", lambda: all(map(has_finished, [centre, *agents])))
    assert "listening on https" in centre_log() and "resuming after round" in centre_log()
    assert [result(OUT)[key] for key in ("rounds", "bound")] == [undisturbed["rounds"], undisturbed["bound"]]
    assert rounds(OUT) == 12000
    counterplan("check", "parts/centre.toml", "project/results")


def test_india_under_compose_reaches_its_optimum_through_the_same_faults(india, image, compose):
    words = ["--agents", 4, "--image", image, "--out", "project", "--method", "proposals"]
    counterplan("deploy", "compose", "parts/centre.toml", *words)
    compose("up", "--no-start")
    centre, *agents = (compose("ps", "-q", name) for name in ["centre", *(f"agent-{n}" for n in range(1, 5))])
    run("docker", "start", centre, *agents[:3])
    for agent in agents:
        assert len(inspect(agent)["Mounts"]) == 2 and not any(
            "centre" in m["Source"][-7:] for m in inspect(agent)["Mounts"]
        )

    # The rounds take a moment in all. So one agent is slowed to a hundredth of a core.
    run("docker", "update", "--cpu-period", 100_000, "--cpu-quota", 1_000, agents[0])
    run("docker", "start", agents[3])

    def let_it_go_on():
        before = rounds(OUT)
        eventually("the rounds go on", lambda: rounds(OUT) > before)
        assert not os.path.exists(f"{OUT}/result.json")

    let_it_go_on()
    run("docker", "kill", agents[1])
    run("docker", "start", agents[1])
    let_it_go_on()
    (network,) = inspect(agents[2])["NetworkSettings"]["Networks"]
    run("docker", "network", "disconnect", network, agents[2])
    time.sleep(3)
    run("docker", "network", "connect", network, agents[2])
    let_it_go_on()
    run("docker", "restart", centre)
    run("docker", "update", "--cpu-quota", 100_000, agents[0])
    eventually("all have finished", lambda: all(map(has_finished, [centre, *agents])))
    assert (result(OUT)["status"], result(OUT)["objective"]) == ("optimal", pytest.approx(india, rel=2e-6))
    counterplan("check", "parts/centre.toml", "project/results")


def test_three_levels_under_compose(india, image, compose):
    counterplan("split", "india-1950/economy.toml", "--branches", "india-1950/branches.csv", "--out", "levels")
    counterplan("deploy", "compose", "levels/centre.toml", "--agents", 1, "--image", image, "--out", "project")
    compose("up", "--detach")
    containers = compose("ps", "-q").split()
    eventually("all have finished", lambda: all(map(has_finished, containers)))
    assert (len(containers), result(OUT)["objective"]) == (10, pytest.approx(india, rel=2e-6))
    counterplan("check", "levels/centre.toml", "project/results")
    counterplan("deploy", "kubernetes", "levels/centre.toml", "--agents", 1, "--out", "manifests")
    run(Path(sys.executable).with_name("kubernetes-validate"), "--strict", *Path("manifests").iterdir())


def test_the_kubernetes_manifests_are_valid_and_keep_the_parties_apart(india):
    counterplan("deploy", "kubernetes", "parts/centre.toml", "--metrics", "0.0.0.0:9100", "--out", "manifests")
    files = sorted(Path("manifests").iterdir())
    run(Path(sys.executable).with_name("kubernetes-validate"), "--strict", *files)
    assert len(files) == 23
    for file in files:
        objects = {(found["kind"], found["metadata"]["name"]): found for found in yaml.safe_load_all(file.read_text())}
        job = objects["Job", f"counterplan-{file.stem}"]["spec"]
        pod, fatal = job["template"]["spec"], job["podFailurePolicy"]["rules"][-1]
        (container,) = pod["containers"]
        assert (pod["restartPolicy"], fatal["action"], fatal["onExitCodes"]["values"]) == ("Never", "FailJob", [1, 2])
        assert container["resources"]["requests"]["memory"].endswith("Mi")
        only_centres = [
            "readinessProbe" in container,
            "[::]:7465" in container["args"],
            "[::]:9100" in container["args"],
        ]
        assert only_centres == [file.stem == "centre"] * 3
        for volume in pod["volumes"]:
            secret, claim = volume.get("secret"), volume.get("persistentVolumeClaim")
            assert (
                ("Secret", secret["secretName"]) if secret else ("PersistentVolumeClaim", claim["claimName"])
            ) in objects


def test_the_kubernetes_jobs_plan_india_when_their_volumes_are_laid_out_by_hand(india, start):
    counterplan("deploy", "kubernetes", "parts/centre.toml", "--agents", 3, "--out", "manifests")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    processes = []
    for file in Path("manifests").iterdir():
        objects = list(yaml.safe_load_all(file.read_text()))
        secrets = {found["metadata"]["name"]: found["data"] for found in objects if found["kind"] == "Secret"}
        (pod,) = (found["spec"]["template"]["spec"] for found in objects if found["kind"] == "Job")
        mounts = {mount["name"]: mount["mountPath"] for mount in pod["containers"][0]["volumeMounts"]}
        for volume in (volume for volume in pod["volumes"] if "secret" in volume):
            folder, data = Path(file.stem + mounts[volume["name"]]), secrets[volume["secret"]["secretName"]]
            folder.mkdir(parents=True)
            for item in volume["secret"].get("items", [{"key": key, "path": key} for key in data]):
                (folder / item["path"]).write_bytes(base64.b64decode(data[item["key"]]))
        words = [file.stem + word if word[0] == "/" else word for word in pod["containers"][0]["args"]]
        processes.append(start(BINARY, *(re.sub(r"([\w.-]+|\[::\]):7465", address, word) for word in words)))
    assert [process.wait(PATIENCE) for process in processes] == [0] * 4
    assert result("centre/out")["objective"] == pytest.approx(india, rel=2e-6)
