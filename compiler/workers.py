"""Runs independent jobs on the local cores or on a Dask cluster. Where a job runs never changes its result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from .threads import one_thread

Job = Callable[[], Any]
Workers = Callable[[Sequence[Job]], Iterator[tuple[int, Any]]]  # each job's index and result, as they finish


def _run(index: int, job: Job) -> tuple[int, Any]:
    with one_thread():
        return index, job()


def here(jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
    return (_run(*item) for item in enumerate(jobs))


def in_order(workers: Workers, jobs: Sequence[Job]) -> list[Any]:
    results = dict(workers(jobs))
    return [results[index] for index in range(len(jobs))]


@contextmanager
def open_workers(count: int | None, scheduler: str | None = None) -> Iterator[Workers]:
    """`count` local processes, or one for each core. Raises `OSError` if the scheduler cannot be used."""
    if not scheduler:
        yield here if count == 1 else partial(_local, count or -1)
        return
    try:
        from distributed import Client
    except ImportError:
        raise OSError('--scheduler needs Dask: pip install "rfspec[dask]", here and on the workers') from None
    try:
        client = Client(scheduler, timeout=15)
    except ValueError as error:
        raise OSError(f"{scheduler} is not the address of a scheduler: {error}") from error
    with client:
        yield partial(_cluster, client)


def _local(count: int, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    try:
        yield from Parallel(count, return_as="generator_unordered")(delayed(_run)(*item) for item in enumerate(jobs))
    except TerminatedWorkerError:
        raise OSError("a worker was killed, perhaps for lack of memory; run again, with fewer --jobs") from None


def _cluster(client: Any, jobs: Sequence[Job]) -> Iterator[tuple[int, Any]]:
    """The scheduler gives a lost worker's jobs to the others."""
    from distributed import KilledWorker, as_completed

    try:
        yield from (
            future.result()
            for future in as_completed([client.submit(_run, *item, pure=False) for item in enumerate(jobs)])
        )
    except KilledWorker as error:
        raise OSError(f"the cluster lost too many workers: {error}") from error
