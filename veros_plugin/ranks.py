"""Keep MPI ranks from competing for cores and for Numba's cache."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from veros import runtime_settings, runtime_state

from ddmix import parallel


def own_cores() -> AbstractContextManager[None]:
    """Hold the kernels to one thread if there are other ranks: MPI has shared out the cores."""
    return parallel.threads(1) if runtime_state.proc_num > 1 else nullcontext()


@contextmanager
def one_writer_at_a_time() -> Iterator[None]:
    """Run a block on rank 0, then on the first rank of each other node, then on the rest.

    Whether the nodes share a file system or not, each cache is filled by one process and then
    only read. Every rank must enter the block.
    """
    if runtime_state.proc_num == 1:
        yield
        return
    from mpi4py import MPI

    world = runtime_settings.mpi_comm
    node = world.Split_type(MPI.COMM_TYPE_SHARED, key=world.rank)
    turn = 0 if world.rank == 0 else 1 if node.rank == 0 else 2
    node.Free()
    # Every rank passes two barriers, and runs the block after as many as its turn says.
    for _ in range(turn):
        world.Barrier()
    try:
        yield
    finally:
        for _ in range(turn, 2):
            world.Barrier()
