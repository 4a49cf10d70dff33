"""Kernels and commands that start as forks of one process, which has imported the libraries already.

Importing them takes about two seconds, and the tests start hundreds of interpreters. A fork is still a
process of its own, with its own streams, folder, environment and exit code, and it imports spckit itself.
A test of what happens at start-up takes the `cold_start` fixture, or runs `sys.executable` directly.
"""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from jupyter_client import launcher
from jupyter_client.provisioning import local_provisioner

HERE = Path(__file__).parent

# Python and the libraries read these variables as they load, so a fork would miss a change in them.
READ_AT_START = ("PYTHON", "MATPLOTLIB", "MPLCONFIGDIR", "LANG", "LC_", "TZ", "HOME", "XDG_", "TMP", "OMP_")
FIRST_ENVIRONMENT = dict(os.environ)

address = None  # of the server, once it runs


def start_up_settings(environment):
    return {name: value for name, value in environment.items() if name.startswith(READ_AT_START)}


def warm(command, env=None, cwd=None):
    """A command that does what `python -m module ...` does, sooner. Any other comes back as it is."""
    can_fork = sys.platform == "linux"  # the system libraries of macOS do not survive a fork
    runs_a_module = list(command[:2]) == [sys.executable, "-m"]
    same_settings = start_up_settings(env or os.environ) == start_up_settings(FIRST_ENVIRONMENT)
    has_matplotlibrc = Path(cwd or ".", "matplotlibrc").exists()
    if can_fork and runs_a_module and same_settings and not has_matplotlibrc:
        return [sys.executable, "-I", "-S", str(HERE / "client.py"), address or start_server(), *command[2:]]
    return command


def start_server():
    """The new server's address. Clients can connect at once, and it ends when its input is closed."""
    global address
    folder = tempfile.mkdtemp(prefix="spckit-warm-")
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(Path(folder, "socket")))
        listener.listen()
        server = subprocess.Popen(
            [sys.executable, "-m", "tests.warm.server", str(listener.fileno())],
            cwd=HERE.parents[1],
            env=FIRST_ENVIRONMENT,
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
        address = listener.getsockname()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    atexit.register(server.communicate)
    return address


def warm_all_kernels():
    """From now on, this process starts its kernels as forks: those of nbval, papermill and nbclient alike."""

    def launch_kernel(command, **options):
        return launcher.launch_kernel(warm(command, options.get("env"), options.get("cwd")), **options)

    local_provisioner.launch_kernel = launch_kernel
