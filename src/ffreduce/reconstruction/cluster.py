"""The same tasks on a Dask cluster. If a worker dies, Dask runs its tasks again elsewhere."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from ffreduce.errors import InputError, quoted

CONNECT_SECONDS = 10


class Cluster:
    def __init__(self, client: Any) -> None:
        self.client = client

    @property
    def workers(self) -> int:
        # A batch system may start workers only once there are tasks.
        return max(int(sum(self.client.nthreads().values())), 2)

    def submit(self, task: Callable[..., Any], *inputs: Any) -> Any:
        return self.client.submit(task, *inputs, pure=False)

    def results(self, handles: Sequence[Any]) -> list[Any]:
        return list(self.client.gather(list(handles)))

    def wait(self, handle: Any) -> None:
        # This blocks until the task is done, but fetches no result.
        handle.exception()


@contextmanager
def cluster(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; install the extra with pip install ".[cluster]"') from None
    place = f"the Dask scheduler at {quoted(address)}"
    # Dask takes an empty address as an order to start a cluster of its own.
    if not address.strip():
        raise InputError("--scheduler needs an address such as tcp://127.0.0.1:8786")
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        raise InputError(f"cannot reach {place}: {quoted(error, 120)}") from None
    try:
        yield Cluster(client)
    except distributed.KilledWorker:
        raise InputError(f"{place}: workers keep dying on one task; give them more memory") from None
    except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
        raise InputError(f"{place}: the connection was lost: {quoted(error, 120)}") from None
    finally:
        _close(client)


def _close(client: Any) -> None:
    """Dask logs a traceback when it is closed while it tries to reconnect."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        client.close()
    finally:
        logger.setLevel(level)
