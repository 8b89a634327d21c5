"""Running tasks on a Dask cluster, behind the standard `Executor` interface."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from mcedp_lp.errors import BackendError, InputError

#: Seconds to wait for the scheduler to answer, and for its first worker.
CONNECT_SECONDS = 10
WORKER_SECONDS = 120


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a `distributed.Client` of the scheduler at an address, once it has a worker."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'mcedp-lp[dask]'") from None
    # Given no address, the client would start a cluster of its own on every network interface.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"a scheduler's address looks like tcp://HOST:8786, not {address!r}")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise BackendError(f"the Dask scheduler at {address} has no workers") from None
        yield client
    finally:
        client.close()


def slots(client: Any) -> int:
    """How many tasks a client's cluster runs at once."""
    return max(1, sum(client.nthreads().values()))


@contextmanager
def executor(address: str) -> Iterator[tuple[Executor, int]]:
    """Yield an executor on the cluster at an address, and how many tasks it runs at once.

    The task of a worker that dies is run again elsewhere. Leaving the block cancels what is left.
    """
    with connect(address) as client:
        pool = client.get_executor(pure=False)
        try:
            yield pool, slots(client)
        finally:
            pool.shutdown(wait=False)
