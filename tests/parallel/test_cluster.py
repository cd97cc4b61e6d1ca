"""A real Dask scheduler and worker processes, on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest

import gridrisk

from .scripts import FAILING, SCRIPTS, findings

LONG = f"{FAILING}study s: montecarlo {{ samples = 90000, network = dc }}\nprint mean(L.p)"
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, folder):
        self.folder, self.processes, self.scheduler, self.worker = folder, [], None, None

    def start(self, *arguments, **environment):
        settings = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)} | environment
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=settings, **quiet))
        return self.processes[-1]

    def start_scheduler(self):
        from distributed import Client

        file = self.folder / "scheduler.json"
        file.unlink(missing_ok=True)
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", str(file))
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def add_worker(self, threads=1, **environment):
        count = len(self.client.nthreads())
        worker = self.start("worker", self.address, "--no-nanny", "--nthreads", str(threads), **environment)
        until(lambda: len(self.client.nthreads()) > count)
        return worker

    def remove(self, worker):
        count = len(self.client.nthreads())
        worker.kill()
        until(lambda: len(self.client.nthreads()) < count)


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    dask = Dask(tmp_path_factory.mktemp("dask"))
    yield dask
    if dask.scheduler:
        dask.client.close()
    for process in dask.processes:
        process.kill()
        process.wait()


@pytest.fixture
def dask(machines):
    """A scheduler with one worker, started anew only if a test has killed them."""
    if machines.scheduler is None:
        machines.start_scheduler()
        machines.worker = machines.add_worker(threads=2)
    return machines


@pytest.fixture
def traffic(monkeypatch):
    """What the cluster's crew sends and gets. `on_answer` is called with the crew after each answer."""
    from distributed import Client

    from gridrisk.engine.parallel.cluster import ClusterCrew

    class Traffic:
        def __init__(self):
            self.sent, self.answers, self.on_answer = [], [], lambda crew: None

    traffic, submit, outcome = Traffic(), Client.submit, ClusterCrew._outcome

    def submitting(client, function, *arguments, key, **options):
        traffic.sent.append((key.split("-")[1], sum(len(each) for each in arguments if isinstance(each, bytes))))
        return submit(client, function, *arguments, key=key, **options)

    def receiving(crew, number, answer):
        traffic.answers.append(answer)
        traffic.on_answer(crew)
        return outcome(crew, number, answer)

    monkeypatch.setattr(Client, "submit", submitting)
    monkeypatch.setattr(ClusterCrew, "_outcome", receiving)
    return traffic


@pytest.mark.parametrize("name", ["precision", "enumerated reliability", "sweep"])
def test_a_cluster_changes_no_bit(ask, dask, traffic, name):
    assert findings(ask(SCRIPTS[name], "--cluster", dask.address)) == findings(ask(SCRIPTS[name]))
    assert len(traffic.answers) >= 2


@pytest.mark.filterwarnings("ignore:.*no solution")
def test_the_model_goes_once_and_only_summaries_come_back(dask, traffic):
    assert (
        gridrisk.run_string(LONG, cluster=dask.address).results[0].value == gridrisk.run_string(LONG).results[0].value
    )
    (model, _), *pieces = traffic.sent
    assert model == "model" and {kind for kind, _ in pieces} == {"piece"} and len(pieces) == len(traffic.answers) > 10
    # The samples of one piece would take 32 kB.
    assert max(size for _, size in pieces) < 2000 and max(map(len, traffic.answers)) < 4000
    until(lambda: not dask.client.who_has())


def test_a_worker_that_dies_costs_no_samples(ask, dask, traffic):
    """It dies with the model and unfinished pieces in its hands, and the one that takes over joins only then."""

    def replace_the_worker(crew):
        if len(traffic.answers) == 3:
            dask.remove(dask.worker)
            dask.worker = dask.add_worker()

    first = dask.worker
    traffic.on_answer = replace_the_worker
    assert findings(ask(LONG, "--cluster", dask.address)) == findings(ask(LONG))
    assert first.poll() is not None


def test_another_version_on_a_worker_is_refused_also_if_it_joins_late(run, dask, traffic, tmp_path):
    (tmp_path / "old" / "gridrisk").mkdir(parents=True)
    (tmp_path / "old" / "gridrisk" / "__init__.py").write_text('__version__ = "0.0.1"\n')
    joined = []
    traffic.on_answer = lambda _: joined or joined.append(dask.add_worker(PYTHONPATH=str(tmp_path / "old")))
    try:
        for script in (LONG.replace("90000", "9000000"), f"{FAILING}study s: powerflow"):
            outcome = run(script, "--cluster", dask.address)
            assert outcome.status == 3
            assert f"has gridrisk 0.0.1, and this is gridrisk {gridrisk.__version__}" in outcome.err
    finally:
        dask.remove(joined[0])


def test_another_build_of_one_version_is_refused(run, dask, monkeypatch):
    monkeypatch.setattr("gridrisk.engine.parallel.cluster.source_digest", lambda: "edited")
    outcome = run(LONG, "--cluster", dask.address)
    assert outcome.status == 3 and "its source differs" in outcome.err


def test_a_cluster_with_no_worker_and_a_scheduler_that_dies_are_errors(run, dask, monkeypatch):
    from gridrisk.engine.parallel.cluster import ClusterCrew

    dask.remove(dask.worker)
    dask.client.close()
    scheduler, dask.scheduler, submit = dask.scheduler, None, ClusterCrew.submit
    monkeypatch.setattr("gridrisk.engine.parallel.cluster._WORKER_SECONDS", 0.2)
    outcome = run(LONG, "--cluster", dask.address)
    assert outcome.status == 3 and "has had no worker for 0.2 s" in outcome.err
    monkeypatch.setattr("gridrisk.engine.parallel.cluster._WORKER_SECONDS", 100)
    monkeypatch.setattr(ClusterCrew, "submit", lambda *arguments: (submit(*arguments), scheduler.kill()))
    outcome = run(LONG, "--cluster", dask.address)
    assert outcome.status == 3 and f"scheduler at {dask.address} was lost" in outcome.err


SILENCE = "no answer in 0.3 s"


@pytest.mark.parametrize(("listens", "causes"), [(False, ("the connection was refused", SILENCE)), (True, (SILENCE,))])
def test_an_unreachable_scheduler_is_an_error(run, monkeypatch, listens, causes):
    monkeypatch.setenv("GRIDRISK_CLUSTER_TIMEOUT", "0.3")
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        outcome = run(LONG, "--cluster", address)
    assert outcome.status == 3
    # Dask tries a closed port again and again, so the time may run out in the middle of a try.
    assert any(f"cannot reach a Dask scheduler at {address}: {cause}" in outcome.err for cause in causes)


@pytest.mark.parametrize("address", ["", "8786", "127.0.0.1", "http://127.0.0.1:8787", "tcp://127.0.0.1:99999"])
def test_what_is_no_address_is_refused(run, address):
    outcome = run(LONG, f"--cluster={address}")
    assert outcome.status == 2 and "takes the address of a Dask scheduler" in outcome.err


def test_without_dask_the_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        outcome = run(LONG, "--cluster", f"127.0.0.1:{port.getsockname()[1]}")
    assert outcome.status == 2 and "pip install distributed" in outcome.err
