"""Local workers: the same bits for any number of them, and no harm from one that dies."""

import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import command
from threadpoolctl import threadpool_info, threadpool_limits

import gridrisk
from gridrisk.engine.parallel import processes
from gridrisk.engine.parallel.cores import copies_in_memory, usable_cores
from gridrisk.engine.parallel.processes import LocalCrew
from gridrisk.engine.parallel.workers import Workers

from .scripts import FAILING, IEEE14, SCRIPTS, findings

LONG = f"{FAILING}study s: montecarlo {{ samples = 50000, network = dc }}\nprint mean(L.p)"


@pytest.fixture(scope="module", autouse=True)
def no_workers_left():
    yield
    processes.stop_idle()


@pytest.fixture
def eager(monkeypatch):
    """Workers start however small the study."""
    for name in ("WORTH_STARTING", "WORTH_ANOTHER", "WORTH_USING"):
        monkeypatch.setattr(processes, name, 0)


@pytest.fixture
def delivered(eager, monkeypatch):
    """The pieces that workers have computed. They get all of them, or this process would outrun their start."""
    monkeypatch.setattr(LocalCrew, "needs_help", property(lambda crew: not crew.size))
    numbers, collect = [], LocalCrew.collect

    def counting(crew, seconds):
        found = collect(crew, seconds)
        numbers.extend(number for number, outcome in found if outcome)
        return found

    monkeypatch.setattr(LocalCrew, "collect", counting)
    return numbers


def after_a_delivery(monkeypatch, delivered, act):
    collect, done = LocalCrew.collect, []

    def acting(crew, seconds):
        if delivered and not done:
            done.append([each._process for each in crew._processes])
            act(done[0])
        return collect(crew, seconds)

    monkeypatch.setattr(LocalCrew, "collect", acting)
    return done


@pytest.mark.parametrize("name", SCRIPTS)
def test_workers_change_no_bit(ask, delivered, name):
    alone = findings(ask(SCRIPTS[name], "--workers", "1"))
    assert not delivered
    assert findings(ask(SCRIPTS[name], "--workers", "3" if name == "precision" else "2")) == alone
    assert len(delivered) >= 2


@pytest.mark.parametrize("name", ["precision", "enumerated reliability"])
def test_nor_does_sharing_the_pieces_with_them(ask, eager, name):
    assert findings(ask(SCRIPTS[name], "--workers", "2")) == findings(ask(SCRIPTS[name], "--workers", "1"))


def test_later_questions_from_python_change_no_bit(delivered):
    def answers(workers):
        session = gridrisk.run_string(f"{IEEE14}study s: montecarlo {{ samples = 13000 }}", workers=workers)
        return [(each.value, each.stderr) for each in map(session.ask, ["sd(system.slack)", "cvar(G1.q, 1 %)"])]

    assert answers(2) == answers(1)
    assert len(delivered) == 9


def test_the_prompt_takes_workers_too(delivered, monkeypatch):
    def shown(workers):
        monkeypatch.setattr(sys, "stdin", io.StringIO(LONG))
        outcome = command("repl", "--workers", workers)
        assert outcome.status == 0, outcome.err
        return outcome.out.splitlines()[-1]

    assert shown(2) == shown(1) and delivered


def test_long_parts_are_shared_out_by_their_runs(ask, delivered, monkeypatch):
    monkeypatch.setattr("gridrisk.engine.studies.parts._LONG_PART_SECONDS", 0)
    script = LONG.replace("50000", "50000, profile = [1, 0.9]")
    assert findings(ask(script, "--workers", "2")) == findings(ask(script, "--workers", "1"))
    assert len(delivered) > 20


def test_the_first_part_that_fails_is_the_one_named(run, delivered):
    outcome = run(f"{FAILING}study s: powerflow {{ profile = [1, 1.1, 9, 8, 1.2] }}\nprint L.p", "--workers", "3")
    assert outcome.status == 3 and "at hour 3, the load flow has no solution" in outcome.err


@pytest.mark.skipif(os.name != "posix", reason="needs SIGSTOP")
def test_a_stuck_worker_holds_nothing_up(ask, eager):
    alone = findings(ask(LONG, "--workers", "1"))
    ask(LONG, "--workers", "2")
    stuck = processes._idle[-1]._process
    stuck.send_signal(signal.SIGSTOP)
    try:
        assert findings(ask(LONG, "--workers", "2")) == alone
    finally:
        stuck.send_signal(signal.SIGCONT)


def test_a_killed_worker_costs_no_samples(ask, delivered, monkeypatch):
    alone = ask(LONG, "--workers", "1")
    after_a_delivery(monkeypatch, delivered, lambda running: running[0].kill())
    outcome = ask(LONG, "--workers", "3")
    assert outcome.results == alone.results and outcome.json["studies"][0]["samples"] == 50000
    assert "its work was done again" in outcome.err


def test_ctrl_c_leaves_no_worker(run, delivered, monkeypatch):
    seen = after_a_delivery(monkeypatch, delivered, lambda _: signal.raise_signal(signal.SIGINT))
    outcome = run(LONG, "--workers", "3")
    assert outcome.status == 130 and len(seen[0]) == 2
    assert None not in [process.poll() for process in seen[0]] and not processes._running


def test_a_small_study_starts_no_worker(ask, monkeypatch):
    script = f"{IEEE14}study s: montecarlo {{ network = dc }}\nprint mean(system.slack)"
    monkeypatch.setattr(processes, "_Process", lambda: pytest.fail("a worker was started"))
    monkeypatch.setattr("gridrisk.engine.studies.pulse.Pulse.seconds_left", lambda _: 1.0)
    assert ask(script, "--workers", "8").json["studies"][0]["samples"] == 10000


def test_a_plainly_long_study_has_its_worker_before_its_first_sample(run, monkeypatch):
    waiting = []

    def interrupted(*_):
        waiting.append(len(processes._idle))
        raise KeyboardInterrupt

    processes.stop_idle()
    monkeypatch.setattr("gridrisk.engine.studies.montecarlo.MonteCarlo.load", interrupted)
    for samples in ("50000", "1e9"):
        assert run(LONG.replace("50000", samples), "--workers", "2").status == 130
    assert waiting == [0, 1] and not processes._running


def test_the_study_goes_on_where_no_worker_can_start(ask, eager, monkeypatch):
    processes.stop_idle()
    monkeypatch.setattr(sys, "executable", str(Path("missing").resolve()))
    outcome = ask(LONG, "--workers", "2")
    assert outcome.results == ask(LONG, "--workers", "1").results and "could not be started" in outcome.err


def test_a_script_needs_no_main_guard_and_its_sudden_death_ends_its_workers(tmp_path):
    psutil = pytest.importorskip("psutil")
    (tmp_path / "mine.py").write_text(f"""
import os, gridrisk
from gridrisk.engine.parallel import processes
processes.WORTH_STARTING = processes.WORTH_USING = 0
processes.LocalCrew.needs_help = False
open("starts", "a").write("once")
gridrisk.run_string('''{FAILING}study s: cumulant {{ profile = [1, 0.9] }}''', workers=2)
print(processes._idle[0]._process.pid, flush=True)
input()
os._exit(1)
""")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "mine.py"], cwd=tmp_path, **pipes) as script:
        worker = psutil.Process(int(script.stdout.readline()))
        script.communicate("\n")
    assert (tmp_path / "starts").read_text() == "once"
    for _ in range(600):  # where nothing reaps orphans, one that has ended stays a zombie
        try:
            if psutil.wait_procs([worker], timeout=0.05)[0] or worker.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
    pytest.fail("the worker outlived the script")


def test_blas_has_one_thread_during_a_study_and_its_own_number_after():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with Workers(1).in_use():
        pass
    with threadpool_limits(2, "blas"):
        before = threads()
        with Workers(1).in_use():
            assert threads() == {1}
        assert threads() == before


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000"}, 16),
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("2:cpu,cpuacct:/a", {"cpu,cpuacct/cpu.cfs_quota_us": "400000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 4),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_cores_are_limited_by_affinity_and_control_groups(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    lay_out(tmp_path, {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()})
    assert usable_cores(tmp_path) == cores


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_workers_are_limited_by_the_memory_of_a_control_group(tmp_path):
    limit = str(4000 * os.sysconf("SC_PAGE_SIZE"))
    lay_out(tmp_path, {"proc/self/cgroup": "0::/", "proc/self/statm": "9000 1000", "sys/fs/cgroup/memory.max": limit})
    assert copies_in_memory(tmp_path) == 3


def lay_out(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")


@pytest.mark.parametrize("count", ["0", "-2", "1.5", "many", "", "99999"])
def test_a_bad_number_of_workers_is_refused(run, count):
    outcome = run(LONG, f"--workers={count}")
    assert outcome.status == 2 and "`--workers` takes a whole number" in outcome.err


def test_also_from_python_and_from_the_environment(run, monkeypatch):
    for count in (0, True, 2.5):
        with pytest.raises(gridrisk.InputError, match="`workers` takes a whole number"):
            gridrisk.run_string(LONG, workers=count)
    monkeypatch.setenv("GRIDRISK_WORKERS", "all")
    assert "GRIDRISK_WORKERS takes a whole number" in run(LONG).err
