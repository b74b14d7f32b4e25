"""The files in deploy/, checked without systemd running and without a container engine.

The containers' own commands are run directly, with each address moved to a free port on loopback.
"""
import configparser
import contextlib
import http.client
import json
import os
import random
import re
import signal
import socket
import subprocess

import grpc
import pytest
import yaml
from slinkyd import BIN, ROOT, eventually, hanging

DEPLOY = ROOT / "deploy"
UNIT = (DEPLOY / "systemd/slinkyd.service").read_text()
DOCKERFILE = (DEPLOY / "docker/Dockerfile").read_text()
IMAGE_ENVIRONMENT = dict(re.findall(r"(SLINKYD_\w+)=(\S+)", DOCKERFILE))
SERVICES = yaml.safe_load((DEPLOY / "docker/compose.yaml").read_text())["services"]
MANIFESTS = [
    document
    for name in yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())["resources"]
    for document in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
]


class Machine:
    """Runs the commands of several hosts on this one."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.ports = folder, stack, {}

    def hold(self, port=0):
        """Keeps a port from other programs; a server can still listen on it."""
        holder = self.stack.enter_context(socket.socket())
        holder.bind(("127.0.0.1", port))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        return holder.getsockname()[1]

    def port(self, host, number):
        if (host, int(number)) not in self.ports:
            self.ports[host, int(number)] = self.hold()
        return self.ports[host, int(number)]

    def translate(self, host, word):
        def address(match):
            name = host if match[1] in ("0.0.0.0", "127.0.0.1") else match[1]
            return f"127.0.0.1:{self.port(name, match[2])}"

        word = re.sub(r"([\w.-]+):(\d+)", address, word).replace("0.0.0.0", "127.0.0.1")
        word = re.sub(r"(?<=port=)\d+", lambda match: str(self.port(host, match[0])), word)
        return re.sub(r"(^|=)/(?=data|var|etc)", rf"\1{self.folder}/{host}/", word)

    def start(self, host, program, words, environment={}):
        process = subprocess.Popen(
            [program, *[self.translate(host, word) for word in words]],
            env={name: self.translate(host, value) for name, value in environment.items()},
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def get(self, host, number, path):
        """The body of a successful answer, or None."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port(host, number), timeout=30)
        with contextlib.closing(connection), contextlib.suppress(OSError):
            connection.request("GET", path)
            answer = connection.getresponse()
            return answer.read().decode() if answer.status == 200 else None

    def is_serving(self, host, number, service=""):
        """What Kubernetes's gRPC probe asks."""
        address = f"127.0.0.1:{self.port(host, number)}"
        with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
            with contextlib.suppress(grpc.RpcError):
                check = channel.unary_unary("/grpc.health.v1.Health/Check")
                request = bytes([0x0A, len(service)]) + service.encode()
                return check(request, timeout=30) == b"\x08\x01"

    def simulate(self, address, **environment):
        scenario = json.dumps(hanging(4, duration=0.02))
        command = [BIN / "slinky", "--server", address, "run", "-"]
        return subprocess.run(command, input=scenario, text=True, env=environment, timeout=180)


@pytest.fixture
def machine(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Machine(tmp_path, stack)


def pod(name):
    workloads = [each for each in MANIFESTS if "template" in each["spec"]]
    (workload,) = [each for each in workloads if each["metadata"]["name"] == name]
    return workload["spec"]["template"]["spec"]


def test_systemd_accepts_the_unit_and_rates_it_safe(tmp_path):
    unit = tmp_path / "slinkyd.service"
    unit.write_text(UNIT.replace("/usr/bin/", f"{BIN}/"))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0 and "slinkyd" not in verified.stderr, verified.stderr
    # At most 2.0 on its scale of exposure from 0 to 10.
    rating = ["systemd-analyze", "security", "--offline=yes", "--threshold=20", unit]
    subprocess.run(rating, check=True)


def test_the_units_command_serves_from_its_state_folder_and_stops_in_time(machine):
    unit = configparser.ConfigParser()
    unit.read_string(UNIT)
    service = unit["Service"]
    program, *words = service["ExecStart"].replace("/usr/bin/", f"{BIN}/").split()
    environment = dict([service["Environment"].split("=")], SLINKYD_LISTEN="127.0.0.1:7450")
    server = machine.start("host", program, words, environment)
    eventually(lambda: machine.is_serving("host", 7450))
    assert (machine.folder / "host/var/lib" / service["StateDirectory"] / "slinky.db").exists()
    server.terminate()
    assert server.wait(int(service["TimeoutStopSec"])) == 0


def test_the_image_has_no_root_and_no_open_door():
    last_stage = DOCKERFILE.split("\nFROM ")[-1]
    (user,) = re.findall(r"^USER (\d+):", last_stage, re.MULTILINE)
    assert int(user) == pod("slinkyd")["securityContext"]["runAsUser"] != 0
    assert set(IMAGE_ENVIRONMENT) == {"SLINKYD_DATA", "SLINKYD_LISTEN", "SLINKYD_HTTP"}


def test_compose_accepts_its_file_and_publishes_on_loopback_only():
    subprocess.run(
        ["docker-compose", "-f", DEPLOY / "docker/compose.yaml", "config", "-q"], check=True
    )
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert published and all(port.startswith("127.0.0.1:") for port in published)


def test_the_compose_services_run_a_job_and_give_metrics(machine):
    machine.start("nats", "/usr/sbin/nats-server", SERVICES["nats"]["command"])
    eventually(lambda: machine.get("nats", 8222, "/healthz"))
    prometheus = yaml.safe_load((DEPLOY / "docker/prometheus.yaml").read_text())
    (targets,) = prometheus["scrape_configs"][0]["dns_sd_configs"]
    for name in targets["names"]:
        service = SERVICES[name]
        environment = {**IMAGE_ENVIRONMENT, **service["environment"]}
        machine.start(name, BIN / "slinkyd", service["command"], environment)
        _, program, *words = service["healthcheck"]["test"]
        eventually(lambda: machine.start(name, BIN / program, words).wait() == 0)
        eventually(
            lambda: "slinky_ready 1" in (machine.get(name, targets["port"], "/metrics") or "")
        )
    assert machine.simulate(machine.translate("gateway", "gateway:7450")).returncode == 0


def test_the_manifests_fit_the_kubernetes_schemas():
    def valid(objects):
        command = [os.environ["SLINKY_NODE"], ROOT / "tests/deploy/validate.cjs"]
        return subprocess.run(command, input=json.dumps(objects), text=True).returncode == 0

    assert valid(MANIFESTS)
    assert not valid(json.loads(json.dumps(MANIFESTS).replace('"replicas": 3', '"replicas": "3"')))


def test_the_service_keeps_an_http_client_on_one_pod():
    (service,) = [each["spec"] for each in MANIFESTS if each["metadata"]["name"] == "slinky"]
    assert service["sessionAffinity"] == "ClientIP"


def test_the_pods_pass_their_probes_need_a_token_and_stop_in_time(machine):
    (nats,) = pod("nats")["containers"]
    names = [f"nats-{index}" for index in range(3)]
    for name in names:
        words = [word.replace("$(POD)", name) for word in nats["args"]]
        machine.start(f"{name}.nats", "/usr/sbin/nats-server", words)
    for name in names:
        for probe in nats["readinessProbe"]["httpGet"], nats["livenessProbe"]["httpGet"]:
            eventually(lambda: machine.get(f"{name}.nats", probe["port"], probe["path"]))

    (node,) = pod("slinkyd")["containers"]
    secret = machine.folder / f"pod{node['volumeMounts'][0]['mountPath']}"
    secret.mkdir(parents=True)
    token = os.urandom(16).hex()
    (secret / "tokens").write_text(f"full {token}\n")
    server = machine.start("pod", BIN / "slinkyd", node["args"], IMAGE_ENVIRONMENT)
    for probe in node["startupProbe"], node["readinessProbe"]:
        eventually(
            lambda: machine.is_serving("pod", probe["grpc"]["port"], probe["grpc"]["service"])
        )
    alive = node["livenessProbe"]["httpGet"]
    eventually(lambda: machine.get("pod", alive["port"], alive["path"]))

    address = machine.translate("pod", "pod:7450")
    assert machine.simulate(address, SLINKY_TOKEN=token).returncode == 0
    assert machine.simulate(address).returncode != 0
    pause = int(node["lifecycle"]["preStop"]["exec"]["command"][1])
    server.terminate()
    assert server.wait(pod("slinkyd")["terminationGracePeriodSeconds"] - pause) == 0


def test_the_local_cluster_runs_a_job_and_leaves_nothing_behind(machine):
    while True:
        base = random.randrange(20000, 30000)
        with contextlib.suppress(OSError):
            for port in range(base, base + 10):
                machine.hold(port)
            break
    script = subprocess.Popen(
        [DEPLOY / "cluster.sh", BIN, machine.folder],
        env={**os.environ, "SLINKY_CLUSTER_PORT": str(base)},
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        lines = [script.stdout.readline() for _ in range(4)]
        assert machine.simulate(lines[0].strip().split("=")[1]).returncode == 0
    finally:
        script.send_signal(signal.SIGTERM)
        assert script.wait(180) == 0
    processes = re.findall(r"\d+", lines[3])
    assert len(processes) == 6
    assert not any(os.path.exists(f"/proc/{process}") for process in processes)
