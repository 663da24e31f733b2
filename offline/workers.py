"""Where Dask's work runs for the command line."""

import sys
from contextlib import AbstractContextManager
from typing import Any

from ddmix.errors import InputError

CONNECT_SECONDS = 10


def running(scheduler: str | None, threads: int) -> AbstractContextManager[Any]:
    """Within this context, Dask works on the cluster at an address, or else on threads."""
    import dask

    if not scheduler:
        return dask.config.set(scheduler="threads", num_workers=threads)
    from distributed import Client

    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address, which looks "
            "like tcp://HOST:8786, or leave --scheduler out to use threads."
        ) from error
    if not client.nthreads():
        print(f"The cluster at {scheduler} has no workers yet. Waiting for one.", file=sys.stderr)
    return client
