import os
import subprocess
import sys
import threading
import time

import pytest

import colloc
from colloc.batches import Executor, local
from tests.helpers import school


@pytest.mark.parametrize("workers", [None, 1, 2])
def test_one_failure_is_reported_and_the_rest_go_on(workers):
    one, failed, half = Executor(workers).map(lambda n: 1 / n, [1, 0, 2], "Inverses")
    assert (one, type(failed), half) == (1, ZeroDivisionError, 0.5)
    assert Executor(workers).map(abs, [], "Nothing") == []


def test_a_worker_that_dies_costs_only_an_item_that_always_kills_it(tmp_path):
    def work(n):
        if n == 1 or (n == 3 and not (tmp_path / "died").exists()):
            (tmp_path / "died" if n == 3 else tmp_path / "other").touch()
            os._exit(1)
        return n * n

    found = Executor(2).map(work, range(6), "Squares")
    assert "died" in str(found.pop(1))
    assert found == [0, 4, 9, 16, 25]
    assert (tmp_path / "died").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs signal masks")
def test_ctrl_c_does_not_reach_a_worker_that_is_starting(tmp_path):
    # Python imports this module first of all, long before a worker runs any code of colloc's.
    (tmp_path / "sitecustomize.py").write_text(
        "import os, signal, sys\n"
        "if '--process-name' in sys.orig_argv:\n"
        "    open(f'signalled-{os.getpid()}', 'w').close()\n"
        "    os.kill(os.getpid(), signal.SIGINT)\n"
    )
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "from colloc.batches import Executor; print(Executor(2).map(abs, [-1, -2], 'Sizes'))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(tmp_path)},
        cwd=tmp_path, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert (done.stdout, done.stderr) == ("[1, 2]\n", "")
    assert list(tmp_path.glob("signalled-*"))


def test_a_short_batch_stays_in_this_process(monkeypatch):
    monkeypatch.setattr(local, "_COLD_START", 1e3)
    monkeypatch.setattr(local, "_WARM_START", 1e3)
    assert set(Executor().map(lambda _: os.getpid(), range(50), "Short")) == {os.getpid()}


def test_the_others_do_not_wait_for_a_long_first_item(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "_cores", lambda: 2)
    monkeypatch.setattr(local, "_COLD_START", 0.01)

    def work(n):
        (tmp_path / str(n)).touch()
        for _ in range(3000):
            if (tmp_path / "1").exists():
                break
            time.sleep(0.01)
        return os.getpid()

    first, second = Executor().map(work, range(2), "Long")
    assert first == os.getpid() != second


def test_what_cannot_be_pickled_runs_here():
    lock = threading.Lock()
    assert Executor(2).map(lambda n: (lock.locked(), n), [1, 2], "A") == [(False, 1), (False, 2)]
    assert Executor(2).map(lambda one: one is lock, [lock, 2], "B") == [True, False]


def test_an_error_that_cannot_be_unpickled_keeps_its_words():
    class Awkward(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")

    def work(n):
        raise Awkward(n, "more")

    assert "1 and more" in str(Executor(2).map(work, [1, 2], "Errors")[0])


def test_a_batch_within_a_batch_starts_no_processes():
    def inner(_):
        return set(Executor(2).map(lambda _: os.getpid(), range(3), "Inner")) == {os.getpid()}

    assert Executor(2).map(inner, range(2), "Outer") == [True, True]


@pytest.mark.parametrize("kind", ["profile", "bootstrap"])
def test_intervals_do_not_depend_on_the_workers(kind):
    result = school().solve()
    alone, shared = (
        dict(colloc.intervals(result, kind, samples=20, derived=["R0"], workers=count))
        for count in (1, 2)
    )
    assert alone == shared


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"worker": 2}, "Did you mean 'workers'"),
        ({"cluster": ""}, "cluster: expected"),
        ({"cluster": 8786}, "cluster: expected"),
        ({"resume": True}, "resume: expected"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(colloc.InputError, match=words):
        Executor.read(options)
