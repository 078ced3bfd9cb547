"""Runs partition tasks on dask.distributed. Workers must see the workspace at the same path."""

from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError

from engine.core.errors import InputError, SourceError
from engine.workflows.detection.partition_task import detect_partitions
from engine.workflows.detection.task import PartitionResult, PartitionTask

_PATIENCE = 30  # seconds to wait for the scheduler, and for a first worker


def on_cluster(tasks: Sequence[PartitionTask], address: str) -> Iterator[PartitionResult]:
    """Run the tasks on a Dask cluster.

    A task whose worker dies is run again elsewhere; its first files are never listed.
    """
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install Tapewatch with its `cluster` extra."
        ) from None

    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "and give its address as tcp://host:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(
                f"The scheduler has no workers. Start some with `dask worker {address}`."
            ) from None
        futures = [client.submit(detect_partitions, task, pure=False) for task in tasks]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise SourceError(
                f"The cluster gave up ({type(error).__name__}), and nothing was changed. "
                "Check the scheduler and the workers' memory, and run again."
            ) from None
