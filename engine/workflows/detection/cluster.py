"""Runs partition tasks on dask.distributed. Workers must see the workspace at the same path."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from engine.core.errors import InputError, SourceError
from engine.workflows.detection.partition_task import detect_partitions
from engine.workflows.detection.task import PartitionResult, PartitionTask

_PATIENCE = 30  # seconds to wait for the scheduler, and for a worker
_NAP = 0.1  # seconds between looks at the tasks and the workers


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
            yield from _results(client, futures)
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise SourceError(
                f"The cluster gave up ({type(error).__name__}), and nothing was changed. "
                "Check the scheduler and the workers' memory, and run again."
            ) from None


def _results(client: Any, futures: Sequence[Any]) -> Iterator[PartitionResult]:
    """As they come. Dask itself would wait for ever for a new worker."""
    waiting = set(futures)
    while waiting:
        if done := next((future for future in waiting if future.done()), None):
            try:
                result = done.result(timeout=_PATIENCE)
            except TimeoutError:
                if done.status == "error":
                    raise
                continue  # the result died with its worker, and must be computed again
            waiting.remove(done)
            yield result
        elif client.nthreads():
            time.sleep(_NAP)
        else:
            _wait_for_a_worker(client)


def _wait_for_a_worker(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        raise SourceError(
            "The cluster has lost all its workers, and nothing was changed. "
            "Check their memory, start some with `dask worker`, and run again."
        ) from None
