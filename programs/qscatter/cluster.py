"""Work on a Dask cluster that the user started."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from qscatter.errors import QscatterError, import_extra

_PATIENCE = 20  # seconds to wait for the scheduler, and three times that for its first worker


def _identity(value: Any) -> Any:
    return value


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self.slots = max(1, sum(client.nthreads().values()))

    def share(self, value: Any) -> Any:
        """A handle that tasks take in place of a large value. The scheduler keeps a copy, so no worker is vital."""
        return self._client.submit(_identity, _Opaque(value), pure=False)

    def map(self, work: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """Results in order, with two tasks in flight for each thread of the cluster."""
        pending: deque[Any] = deque()
        for items in arguments:
            pending.append(self._client.submit(_unwrapped, work, *items, pure=False))
            if len(pending) >= 2 * self.slots:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


class _Opaque:
    """Keeps Dask from taking a value apart in search of tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrapped(work: Callable[..., Any], *items: Any) -> Any:
    return work(*(item.value if isinstance(item, _Opaque) else item for item in items))


@contextmanager
def connect(address: str | None) -> Iterator[Cluster | None]:
    """The cluster whose scheduler is at `address`; nothing for no address."""
    if not address:
        yield None
        return
    distributed: Any = import_extra("distributed", "cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise QscatterError(f"no Dask scheduler answers at {address}: start one with `dask scheduler`") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _PATIENCE)
        except TimeoutError as error:
            raise QscatterError(f"the scheduler has no workers: start them with `dask worker {address}`") from error
        try:
            yield Cluster(client)
        except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError) as error:
            raise QscatterError(f"the cluster at {address} lost the work: {error}") from error
