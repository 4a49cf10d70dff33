"""Running independent tasks: here, on this machine's cores, or on a Dask cluster."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from spckit.base.errors import DataError

T = TypeVar("T")

_PATIENCE = 10  # seconds to wait for a scheduler, and then for its first worker
_QUICK = 2  # seconds; work that is done sooner gets no bar in a notebook


def run_jobs(
    tasks: Sequence[Callable[[], T]], *, jobs: int = 1, scheduler: str | None = None, unit: str = "task"
) -> Iterator[tuple[int, T]]:
    """Each task's position and result, as soon as it is done.

    `jobs` counts processes as joblib does. With the address of a Dask `scheduler`, its workers are used instead.

    >>> dict(run_jobs([lambda: "a", lambda: "b"]))
    {0: 'a', 1: 'b'}
    """
    import joblib

    if not isinstance(jobs, int) or jobs == 0:
        raise DataError(f"jobs must be a number of processes, or -1 for one a core, not {jobs!r}.")
    with (
        _cluster(scheduler) if scheduler else contextlib.nullcontext(),
        progress_bar(len(tasks), unit) as bar,
    ):
        parallel = joblib.Parallel(-1 if scheduler else jobs, return_as="generator_unordered", batch_size=1)
        # Local workers outlive a call, with the environment of their start. A cluster's have their own.
        passwords = {} if scheduler else {k: v for k, v in os.environ.items() if k.startswith("SPCKIT_DB_")}
        for done in parallel(joblib.delayed(_numbered)(*pair, passwords) for pair in enumerate(tasks)):
            bar.update()
            yield done


def _numbered(position: int, task: Callable[[], T], environment: dict[str, str]) -> tuple[int, T]:
    os.environ.update(environment)
    return position, task()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[None]:
    """Within this, joblib sends its work to the cluster."""
    import joblib

    try:
        from distributed import Client
    except ImportError:
        raise DataError('A scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise DataError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check the address, and that it is running."
        ) from error
    with contextlib.closing(client):
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise DataError(f"The Dask scheduler at {address} has no workers. Start one.") from None
        with joblib.parallel_config(backend="dask", client=client):
            backend, _ = joblib.parallel.get_active_backend()
            threads = backend.effective_n_jobs(-1)
            # Told of a single thread, joblib would do the work here and not on the cluster.
            backend.effective_n_jobs = lambda n_jobs: max(threads, 2)
            yield


def progress_bar(total: int, unit: str, title: str | None = None) -> Any:
    """A progress bar, where someone is watching. It is gone when the work is done."""
    from tqdm import tqdm

    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return tqdm(
            desc=title, total=total, unit=unit, leave=False, file=_NotebookLine(), ascii=False, delay=_QUICK
        )
    watched = sys.stderr is not None and sys.stderr.isatty()
    return tqdm(desc=title, total=total, unit=unit, leave=False, disable=not watched)


class _NotebookLine(io.TextIOBase):
    """A cell's output that shows the last thing written. On stderr, even a cleared bar leaves a red strip."""

    _output: Any = None

    def write(self, text: str) -> int:
        from IPython.display import display

        line = {"text/plain": text.strip()}
        if self._output is not None:
            self._output.update(line, raw=True)
        elif text.strip():
            self._output = display(line, raw=True, display_id=True)
        return len(text)
