"""Two machines, as two network namespaces with names of their own. They have no way to any other network."""

import re
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from conftest import BINARY, PATIENCE, ROOT, counterplan, eventually, result, run

PROXY = """
import select, socket
server = socket.create_server(("", 3128))
open("proxy.log", "w").close()
client = server.accept()[0]
head = b""
while not head.endswith(b"\\r\\n\\r\\n"):
    head += client.recv(1)
open("proxy.log", "wb").write(head)
centre = socket.create_connection(("127.0.0.1", 7465))
client.sendall(b"HTTP/1.1 200 OK\\r\\n\\r\\n")
other = {client: centre, centre: client}
while data := (ready := select.select(list(other), [], [])[0][0]).recv(1 << 16):
    other[ready].sendall(data)
"""


@pytest.fixture
def machines(start):
    """Each is a function that starts a shell script there. As on Debian, `office` calls itself 127.0.1.1."""
    names = [f"cp{uuid.uuid4().hex[:8]}" for _ in range(2)]
    for name in names:
        run("ip", "netns", "add", name)
    run("ip", "-n", names[0], "link", "add", "wire", "type", "veth", "peer", "name", "wire", "netns", names[1])

    def machine(name, address, office):
        for words in (
            ["address", "add", f"{address}/24", "dev", "wire"],
            *(["link", "set", d, "up"] for d in ("wire", "lo")),
        ):
            run("ip", "-n", name, *words)
        hosts = Path(f"{name}.hosts").resolve()
        hosts.write_text(f"127.0.0.1 localhost\n{office} office\n")
        environment = {"PATH": f"{Path(BINARY).parent}:/usr/sbin:/usr/bin:/sbin:/bin", "COUNTERPLAN_WAIT": "60"}

        def shell(script, **options):
            script = f"mount --bind {hosts} /etc/hosts\n{script}"
            return start("ip", "netns", "exec", name, "bash", "-ec", script, env=environment, **options)

        return shell

    yield machine(names[0], "192.0.2.1", "127.0.1.1"), machine(names[1], "192.0.2.2", "192.0.2.1")
    for name in names:
        run("ip", "netns", "delete", name)


def test_the_tutorials_two_machines_plan_together(machines):
    first, second = machines
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    model, preparing, on_first, on_second, checking = blocks[-5:]
    assert first(model + preparing.replace("=localhost", "=office")).wait(PATIENCE) == 0
    Path("south").mkdir()
    run("cp", "-r", "--parents", "parts/sectors/south.mps", "keys/sectors/south", "south")
    office = first(f"CENTRE=office\n{on_first}wait")
    assert second(f"CENTRE=office\n{on_second}", cwd="south").wait(PATIENCE) == 0
    assert office.wait(PATIENCE) == 0
    run("cp", "-r", "south/joint/south", "joint")
    assert first(checking).wait(PATIENCE) == 0
    assert result("joint")["status"] == "optimal" and "192.0.2.2" in Path("joint/seats.csv").read_text()


@pytest.mark.parametrize("proxy_answers", [True, False])
def test_an_agent_goes_through_https_proxy_and_directly_if_that_fails(machines, proxy_answers):
    first, second = machines
    counterplan("example", "two-plants")
    counterplan("split", "two-plants/plants.lp", "--out", ".")
    counterplan("certify", "centre.toml", "--host", "office", "--agent", "both=sector-1,sector-2", "--out", "keys")
    # With a proxy, only that can reach the centre.
    listen = "127.0.0.1" if proxy_answers else "office"
    centre = first(
        f"exec counterplan centre centre.toml --tls keys/centre --listen {listen}:7465", stderr=subprocess.PIPE
    )
    next(line for line in centre.stderr if "listening" in line)
    if proxy_answers:
        Path("proxy.py").write_text(PROXY)
        first(f"exec {sys.executable} proxy.py")
        eventually("the proxy listens", Path("proxy.log").exists)
    agent = "counterplan sector-agent sectors/* --centre https://office:7465 --tls keys/agents/both"
    assert second(f"HTTPS_PROXY=http://owner:word@192.0.2.1:3128 exec {agent}").wait(PATIENCE) == 0
    assert centre.wait(PATIENCE) == 0
    if proxy_answers:
        head = Path("proxy.log").read_text()
        assert head.startswith("CONNECT office:7465 ") and "Basic b3duZXI6d29yZA==" in head
