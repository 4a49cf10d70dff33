"""Imports the libraries once, and runs the module that each client names in a fork."""

import gc
import importlib
import json
import os
import runpy
import select
import signal
import socket
import sys
import threading
from contextlib import suppress

from tests.warm import starting

# Not ipywidgets, Plotly or the inline backend, which look for a running kernel as they load.
LIBRARIES = (
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "matplotlib.backends.backend_agg",
    "matplotlib.pyplot",
    "nbconvert",
    "pandas",
    "papermill",
    "scipy.signal",
    "scipy.stats",
    "sklearn.neural_network",
    "typer",
    "ziamath",
)


def import_libraries():
    sys.modules["rfc3987_syntax"] = None  # as `spckit.cli.main` does
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # as for any kernel; the debugger would warn
    gc.disable()
    for name in LIBRARIES:
        importlib.import_module(name)
    gc.freeze()  # so that a fork's collector leaves the shared pages alone
    gc.enable()


def reap():
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def accept(listener):
    """A client's connection, in a fork made for it. The server itself never returns."""
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        client, _ = listener.accept()
        if os.fork() == 0:
            listener.close()
            return client
        client.close()
        reap()
    reap()
    os._exit(0)


def supervise(worker, client, lines):
    """Pass the client's signals to the worker, and the worker's exit code to the client."""

    def pass_signals():
        with suppress(OSError):
            for line in lines:
                os.killpg(worker, int(line))
        with suppress(ProcessLookupError):
            os.killpg(worker, signal.SIGKILL)

    os.setpgid(worker, worker)  # so that a signal reaches what the worker starts, too
    threading.Thread(target=pass_signals, daemon=True).start()
    exit_code = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    with suppress(OSError):
        client.sendall(b"%d\n" % exit_code)
    os._exit(0)


def take_place_of_client(streams, arguments, folder, environment):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    # The old objects remember whether the server's streams could seek.
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[0] = folder
    sys.argv = arguments


def settle_libraries(module):
    """Make the choices that the libraries would have made, had they been loaded in this process."""
    import matplotlib
    import numpy as np
    import pandas as pd

    np.random.seed()  # noqa: NPY002  (or all forks would draw the same numbers)
    backend = os.environ.get("MPLBACKEND")
    if module == "ipykernel_launcher":
        backend = backend or "module://matplotlib_inline.backend_inline"
        pd.options.display.max_columns = 20  # the default outside a terminal
    if backend:
        matplotlib.rcParams["backend"] = backend


def main():
    listener = socket.socket(fileno=int(sys.argv[1]))
    starting.address = listener.getsockname()
    starting.warm_all_kernels()
    import_libraries()

    client = accept(listener)
    _, streams, _, _ = socket.recv_fds(client, 1, 3)
    lines = client.makefile()
    request = json.loads(lines.readline())
    worker = os.fork()
    if worker:
        supervise(worker, client, lines)
    lines.close()
    client.close()
    take_place_of_client(streams, **request)
    module = request["arguments"][0]
    settle_libraries(module)
    runpy.run_module(module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
