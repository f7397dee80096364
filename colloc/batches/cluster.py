"""A batch on a Dask cluster."""

import importlib.util
import pickle
import queue
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from typing import Any

import colloc
from colloc.batches.work import Outcomes, lost, pack, perform
from colloc.errors import InputError
from colloc.interrupts import raise_if_interrupted

# Seconds: for the scheduler to answer, for a cluster to have no worker, and between two counts.
_TO_CONNECT, _WITHOUT_WORKERS, _GLANCE = 4.0, 30.0, 1.0
_QUEUED_FOR_EACH_WORKER = 3


def require_cluster(address: object) -> None:
    """Refuse what is not an address, or any address where Dask is not installed."""
    if not (isinstance(address, str) and address.strip()):
        raise InputError(
            "cluster: expected a Dask scheduler's address, such as tcp://127.0.0.1:8786, "
            f"not {address!r}."
        )
    if importlib.util.find_spec("distributed") is None:
        raise InputError('cluster: this needs Dask. Install it with: pip install "colloc[dask]"')


def on_cluster(function: Callable[[Any], Any], items: Mapping[int, Any], address: str) -> Outcomes:
    """Run the items on the scheduler's workers. Dask itself runs a lost worker's items again."""
    from distributed import Client

    packed = _packed(function)
    try:
        client = Client(address.strip(), timeout=_TO_CONNECT, set_as_default=False)
    except Exception as error:  # an address can be wrong in as many ways as Dask has errors
        reason = "" if isinstance(error, OSError) else f" ({error})"
        raise InputError(
            f"cluster: no Dask scheduler answers at {address}{reason}. Check the address that "
            "`dask scheduler` printed, or leave the option out to work on this machine."
        ) from None
    try:
        batch, suspects = _Batch(client, address, packed), {}
        for position, outcome in batch.run(items):
            if outcome is None:
                suspects[position] = items[position]
            else:
                yield position, pickle.loads(outcome)
        # Dask blames all that a dying worker held. Run alone, only the guilty item fails again.
        for suspect in suspects.items():
            for position, outcome in batch.run(dict([suspect])):
                yield position, lost() if outcome is None else pickle.loads(outcome)
    except (OSError, CancelledError):
        raise InputError(
            f"cluster: the scheduler at {address} was lost during the batch. With `resume`, "
            "a new run goes on from what was finished."
        ) from None
    finally:
        client.close()


class _Batch:
    """Keeps a few items queued for each worker, so that a long batch does not flood the cluster."""

    def __init__(self, client: Any, address: str, function: bytes) -> None:
        self._client, self._address, self._function = client, address, function
        self._workers, self._counted, self._staffed = 0, -_GLANCE, time.monotonic()

    def run(self, items: Mapping[int, Any]) -> Outcomes:
        """Each position with its pickled outcome, or with None if Dask gave up on the item."""
        from distributed import KilledWorker

        waiting, running = deque(items.items()), dict[Any, int]()
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while waiting or running:
            raise_if_interrupted()
            room = _QUEUED_FOR_EACH_WORKER * max(self._count_workers(), 1)
            while waiting and len(running) < room:
                position, item = waiting.popleft()
                self._require_connection()
                future = self._client.submit(
                    perform, colloc.__version__, self._function, _packed(item), pure=False
                )
                running[future] = position
                future.add_done_callback(done.put)
            try:
                future = done.get(timeout=_GLANCE)
                outcome = future.result(timeout=_TO_CONNECT)
            except queue.Empty:
                continue
            except TimeoutError:  # the result went with its worker, and is being made again
                done.put(future)
                continue
            except KilledWorker:
                outcome = None
            except Exception as error:
                self._require_connection()
                raise InputError(
                    f"cluster: {self._address} cannot run this batch: {error}. The scheduler and "
                    "its workers need the same Python, colloc and modules as this process."
                ) from error
            yield running.pop(future), outcome

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise ConnectionError

    def _count_workers(self) -> int:
        if (now := time.monotonic()) - self._counted >= _GLANCE:
            self._require_connection()
            self._workers, self._counted = len(self._client.nthreads()), now
            if self._workers:
                self._staffed = now
            elif now - self._staffed > _WITHOUT_WORKERS:
                raise InputError(
                    f"cluster: the scheduler has had no worker for {_WITHOUT_WORKERS:g} s. "
                    f"Start some with: dask worker {self._address} --nworkers 2 --nthreads 1"
                )
        return self._workers


def _packed(value: Any) -> bytes:
    try:
        return pack(value)
    except Exception as error:
        raise InputError(f"cluster: this work cannot be sent to a worker: {error}.") from error
