"""Work on a Dask cluster that the user started.

Dask is handed only bytes, and functions that do without qscatter. A worker opens them once it has shown that its
qscatter is the program's, so no other copy can add to a result, whenever it joins.
"""

import logging
import pickle
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from qscatter import __version__
from qscatter.errors import QscatterError, import_extra, warn
from qscatter.signature import package_signature

# Times in seconds.
_CONNECTION_TIMEOUT = 20
_REPLY_TIMEOUT = 60  # for a scheduler or worker that has fallen silent
_FIRST_WORKER_TIMEOUT = 60
_CLOSING_TIMEOUT = 5
_ROLL_CALL_INTERVAL = 0.5  # between looks at which workers there are
_POLL_INTERVAL = 0.1  # between looks at the connection, while waiting for a reply

_TASKS_PER_THREAD = 2  # one to run, and one whose input is on its way

# On a worker: the shared values that it has opened. Each goes when Dask drops its bytes.
_opened: WeakKeyDictionary[Callable[[], Any], Any] = WeakKeyDictionary()
_opening = threading.Lock()


def _run_task(work: bytes, *items: Any) -> Any:
    """On a worker: open the shared values among `items`, and do the work."""
    arguments = []
    for item in items:
        if isinstance(item, partial) and item.func is pickle.loads:
            with _opening:
                if item not in _opened:
                    _opened[item] = item()
                item = _opened[item]
        arguments.append(item)
    return pickle.loads(work)(*arguments)


def _gatekeeper() -> Callable[..., dict[str, Any]]:
    """The function that workers are sent. Being local, it travels whole, and may use no global of this module."""
    expected_version = __version__
    expected_signature = package_signature()

    def qscatter_task(*task: Any, dask_worker: Any = None) -> dict[str, Any]:
        """The `worker`, with what it `has` in place of this qscatter, or else the task's `result` or `refusal`."""
        from distributed import get_worker

        worker = dask_worker or get_worker()
        name = worker.address if worker.name == worker.address else f"{worker.name} at {worker.address}"
        try:
            import qscatter

            version = qscatter.__version__
        except Exception as error:
            return {"worker": name, "has": f"no qscatter that it can import ({error})"}
        if version != expected_version:
            return {"worker": name, "has": f"qscatter {version}, not {expected_version}"}
        try:
            from qscatter import cluster, errors, signature

            same_source = signature.package_signature() == expected_signature
        except Exception:
            same_source = False
        if not same_source:
            return {"worker": name, "has": f"a qscatter {version} whose source differs from this program's"}
        try:
            return {"worker": name, "result": cluster._run_task(*task) if task else None}
        except errors.QscatterError as error:
            return {"worker": name, "refusal": str(error)}

    return qscatter_task


def _accepted(reply: dict[str, Any]) -> Any:
    if "has" in reply:
        raise QscatterError(
            f"the Dask worker {reply['worker']} has {reply['has']}: "
            "install the same qscatter there and restart the worker, or stop it"
        )
    if "refusal" in reply:
        raise QscatterError(f"on the Dask worker {reply['worker']}, {reply['refusal']}")
    return reply["result"]


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Dask waits for ever on a peer that is there but silent. A daemon thread, unlike a pool's, can be abandoned."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


class _Task(NamedTuple):
    future: Any
    worker: str | None  # the one that it was offered to first


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._gatekeeper = _gatekeeper()
        self._threads: dict[str, int] = {}  # of each worker, by its address
        self._next_roll_call = 0.0
        self._waiting = False

    @property
    def slots(self) -> int:
        """The threads of the workers that there are at present."""
        return max(1, sum(self._threads.values()))

    def _lost(self) -> QscatterError:
        return QscatterError(f"lost the Dask scheduler at {self._address}: start it and its workers, and run again")

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Turn the many ways in which Dask reports a broken cluster into one line each."""
        from distributed import CancelledError, KilledWorker

        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except KilledWorker as error:
            raise QscatterError(
                f"one task brought down several Dask workers, the last at {error.last_worker.address}: "
                "see their logs, and give them more memory if they ran out"
            ) from error
        except Exception as error:
            if self._client.status != "running":
                raise self._lost() from error
            if isinstance(error, CancelledError | OSError):
                raise QscatterError(
                    f"the cluster of the Dask scheduler at {self._address} lost the work ({error!r}): "
                    "check the scheduler and its workers, and run again"
                ) from error
            raise

    def _ask(self, question: Callable[[], Any]) -> Any:
        """The scheduler's answer, or None if it gives none in time."""
        deadline = time.monotonic() + _REPLY_TIMEOUT
        answer = _in_background(question)
        while time.monotonic() < deadline:
            with self._talking():
                if wait([answer], _POLL_INTERVAL).done:
                    return answer.result()
        return None

    def _call_roll(self) -> None:
        """Every so often, learn which workers there are, and check the new ones."""
        if time.monotonic() < self._next_roll_call:
            return
        threads = self._ask(self._client.nthreads)
        if threads is None:
            raise self._lost()
        replies: dict[str, Any] = {}
        if newcomers := sorted(threads.keys() - self._threads.keys()):
            # One that does not reply is still checked by every task that it takes.
            replies = self._ask(partial(self._client.run, self._gatekeeper, workers=newcomers, on_error="ignore")) or {}
        for reply in replies.values():
            _accepted(reply)
        if not threads and not self._waiting:
            warn(f"waiting for a Dask worker, as the scheduler has none: start one with `dask worker {self._address}`")
        self._waiting = not threads
        self._threads = threads
        self._next_roll_call = time.monotonic() + _ROLL_CALL_INTERVAL

    def wait_for_worker(self) -> None:
        deadline = time.monotonic() + _FIRST_WORKER_TIMEOUT
        self._call_roll()
        while not self._threads:
            if time.monotonic() > deadline:
                raise QscatterError(f"the scheduler has no workers: start them with `dask worker {self._address}`")
            time.sleep(_ROLL_CALL_INTERVAL)
            self._call_roll()

    def share(self, value: Any) -> Any:
        """A handle that tasks take in place of a large value. The scheduler keeps a copy, so no worker is vital."""
        arrays: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
        # The opened value's arrays lie in these buffers, so that a worker holds them once.
        buffers = [bytearray(array.raw()) for array in arrays]
        with self._talking():
            return self._client.submit(partial, pickle.loads, pickled, buffers=buffers, pure=False)

    def _submit(self, work: bytes, items: tuple[Any, ...], pending: Iterable[_Task]) -> _Task:
        """Offer a task to the least busy worker. Dask would choose one that has the shared values already."""
        load = Counter(task.worker for task in pending if not task.future.done())
        worker = min(self._threads, key=lambda address: load[address] / self._threads[address], default=None)
        placement = {"workers": [worker], "allow_other_workers": True} if worker else {}
        with self._talking():
            return _Task(self._client.submit(self._gatekeeper, work, *items, pure=False, **placement), worker)

    def map(self, work: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """Results in order. The number of tasks in flight follows the workers as they come and go."""
        pickled_work = pickle.dumps(work)
        remaining = iter(arguments)
        pending: deque[_Task] = deque()
        fetching: Future[Any] | None = None  # the result of the first pending task
        while True:
            self._call_roll()
            while len(pending) < _TASKS_PER_THREAD * self.slots and (items := next(remaining, None)) is not None:
                pending.append(self._submit(pickled_work, items, pending))
            if not pending:
                return
            fetching = fetching or _in_background(pending[0].future.result)
            with self._talking():
                if not wait([fetching], _POLL_INTERVAL).done:
                    continue
                reply = fetching.result()
            fetching = None
            pending.popleft()
            yield _accepted(reply)


def _silence_logs() -> None:
    """Dask and its event loop log a traceback for each lost connection, beside the error that is raised for it."""
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logger = logging.getLogger(name)
        logger.handlers = [logging.NullHandler()]
        logger.propagate = False


@contextmanager
def connect(address: str | None) -> Iterator[Cluster | None]:
    """The cluster whose scheduler is at `address`; nothing for no address."""
    if not address:
        yield None
        return
    distributed: Any = import_extra("distributed", "cluster")
    _silence_logs()
    connecting = _in_background(partial(distributed.Client, address, timeout=_CONNECTION_TIMEOUT, set_as_default=False))
    try:
        client = connecting.result(_CONNECTION_TIMEOUT)
    except Exception as error:  # A bad address, or a server of another kind, can raise almost anything.
        raise QscatterError(
            f"no Dask scheduler answers at {address}: check the address, or start one with `dask scheduler`"
        ) from error
    try:
        cluster = Cluster(client, address)
        cluster.wait_for_worker()
        yield cluster
    finally:
        # A scheduler that is gone cannot be told, and that must not hide the result or the first error.
        wait([_in_background(client.close)], _CLOSING_TIMEOUT)
