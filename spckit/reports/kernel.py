"""A kernel in this interpreter's environment, made to run one notebook and end. Import this only on use."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty
from typing import Any

from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from spckit.base.errors import DataError

_OPTIONS = [
    "--HistoryManager.hist_file=:memory:",  # the cells stay out of the user's own history
    # Python looks for garbage after every 700 new objects. The libraries make a million as they load and keep
    # them all, so at that pace the search is a tenth of a report's time.
    "--IPKernelApp.code_to_run=__import__('gc').set_threshold(50_000)",
]


class _Client(AsyncKernelClient):
    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """Wait for an answer on both channels.

        Jupyter's own then waits for a fifth of a second of silence. nbclient needs none, since it passes over
        the answers to earlier requests.
        """
        deadline = time.monotonic() + (timeout or float("inf"))
        while await self.is_alive() and time.monotonic() < deadline:
            self.kernel_info()
            with suppress(Empty):
                await self.get_shell_msg(timeout=1)
                await self.get_iopub_msg(timeout=0.2)
                return
        raise RuntimeError("the kernel did not start.")


class OwnKernelManager(AsyncKernelManager):
    """A kernel manager that ignores installed kernelspecs, which may belong to another environment."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, client_factory=_Client)
        self.clients: list[AsyncKernelClient] = []

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(
            argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
            # With a backend inherited from the caller, figures would not reach the notebook.
            env={"MPLBACKEND": "module://matplotlib_inline.backend_inline"},
            language="python",
        )

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # What cells print arrives as messages; the process's own streams carry only its log.
        await super().start_kernel(**options, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
        """A new client. It is remembered, since papermill leaves its own open on a kernel that it was given."""
        self.clients.append(super().client(**options))
        return self.clients[-1]


@contextmanager
def running_kernel(folder: Path) -> Iterator[OwnKernelManager]:
    """A kernel that works in `folder`. It may still be loading as the block begins, and is killed at its end."""
    manager = OwnKernelManager()
    try:
        try:
            run_sync(manager.start_kernel)(cwd=str(folder), extra_arguments=_OPTIONS)
        except OSError as error:
            raise DataError(f"Cannot start a kernel with {sys.executable}: {error}") from error
        yield manager
    finally:
        if manager.has_kernel:
            run_sync(manager.shutdown_kernel)(
                now=True
            )  # an orderly exit takes tenths of a second, for nothing
        for client in manager.clients:
            client.stop_channels()
