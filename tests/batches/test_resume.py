import os
import pickle
import subprocess
import sys
import textwrap
from functools import partial

import numpy as np
import pytest

import colloc
from colloc.batches import Executor
from colloc.batches import executor as executor_module
from colloc.batches.fingerprint import fingerprint
from tests.helpers import school


@pytest.fixture
def ran(monkeypatch):
    """The positions of the items that are really run."""
    positions, run_here = [], executor_module.on_this_machine

    def noting(function, items, workers):
        positions.extend(items)
        return run_here(function, items, workers)

    monkeypatch.setattr(executor_module, "on_this_machine", noting)
    return positions


def test_a_killed_batch_goes_on_from_what_it_had_finished(tmp_path, ran):
    script = f"""
        import sys
        from colloc.batches import Executor
        from tests.helpers import school

        run_batch = Executor.run

        def stalling(*arguments):
            for count, finished in enumerate(run_batch(*arguments), 1):
                if count == 3:
                    print("under way", flush=True)
                    sys.stdin.read()
                yield finished

        Executor.run = stalling
        school().solve(starts=7, workers=1, resume={str(tmp_path)!r})
    """
    with subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(script)],
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        env=os.environ | {"PYTHONHASHSEED": "1"},
    ) as child:  # fmt: skip
        try:
            assert child.stdout.readline() == "under way\n"
        finally:
            child.kill()
    resumed = school().solve(starts=7, resume=tmp_path)
    assert ran == [3, 4, 5]
    assert resumed.multistart == school().solve(starts=7, workers=1).multistart


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"initial": {"S": 759, "I": 4, "R": 0}}, {}),
        ({}, {"seed": 1}),
        ({}, {"tolerance": 1e-5}),
    ],
)
def test_a_change_is_refused_and_nothing_is_lost(tmp_path, ran, changes, options):
    school().solve(starts=2, resume=tmp_path)
    with pytest.raises(colloc.InputError, match="another problem, seed, option"):
        school(**changes).solve(starts=2, resume=tmp_path, **options)
    school().solve(starts=2, resume=tmp_path)
    assert ran == [0]


def test_a_damaged_or_misplaced_file_is_made_again(tmp_path, ran):
    Executor(1, resume=tmp_path).map(abs, [-1, -2, -3], "Sizes")
    first, second, third = sorted(tmp_path.glob("*/*.item"))
    first.write_bytes(first.read_bytes()[:-1])
    second.write_bytes(third.read_bytes())
    assert Executor(1, resume=tmp_path).map(abs, [-1, -2, -3], "Sizes") == [1, 2, 3]
    assert ran[3:] == [0, 1]


def test_one_folder_serves_several_batches(tmp_path, ran):
    for _ in range(2):
        executor = Executor(1, resume=tmp_path)
        assert executor.map(abs, [-1], "Same") == [1]
        assert executor.map(str, [-1], "Same") == ["-1"]
        assert executor.map(float, [-1], "../Other") == [-1.0]
    assert len(ran) == len(list(tmp_path.iterdir())) == 3


def test_a_failed_fit_is_kept_but_a_mishap_is_tried_again(tmp_path, ran):
    def work(n):
        raise (MemoryError if n else colloc.SolveError)("no")

    for _ in range(2):
        found = Executor(1, resume=tmp_path).map(work, range(2), "Failures")
        assert [type(one) for one in found] == [colloc.SolveError, MemoryError]
    assert ran == [0, 1, 1]


def test_an_unusable_folder_is_refused_before_any_work(tmp_path, ran):
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "below"):
        with pytest.raises(colloc.InputError, match="file"):
            Executor(1, resume=folder).map(abs, [1], "Sizes")
    assert ran == []


@pytest.mark.parametrize("method", ["collocation", "gauss-newton"])
def test_using_a_result_leaves_its_fingerprint(method):
    result = school().solve(method=method)
    before = fingerprint(result)
    colloc.intervals(result, "wald")
    assert str(result)
    assert fingerprint(result) == before
    assert fingerprint(pickle.loads(pickle.dumps(result))) == before
    assert fingerprint(school().solve(method=method)) == before


def test_fingerprints_tell_work_apart():
    def scaling(factor):
        return lambda x: factor * x

    different = [
        scaling(2), scaling(3), lambda x: x + 1, lambda x: x + 2, partial(pow, 2), partial(pow, 3),
        np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), [[1], 2], [1, [2]], 1, 1.0, "1",
        {"a": 1, "b": 2}, {"b": 2, "a": 1}, np.exp, np.log,
    ]  # fmt: skip
    assert len(set(map(fingerprint, different))) == len(different)
    shared = [1.5]
    assert fingerprint([shared, shared, {0, 8}]) == fingerprint([[1.5], [1.5], {8, 0}])
