"""A real JupyterLab on loopback, and Chromium to drive it.

Run in parallel with `--dist loadfile`: a file's tests then share one worker, its server and its browser.
"""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.warm.starting import warm

# Only a failing test waits this long, so it can suit the busiest machine.
PATIENCE_SECONDS = 180

LAB_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    # Cells out of sight stay in the page, where tests can find them.
    "notebook-extension/tracker": {"windowingMode": "none"},
}

KERNEL_IS_READY = """() => {
    const panel = window.jupyterapp?.shell.currentWidget;
    const kernel = panel?.sessionContext?.session?.kernel;
    return panel?.context?.isReady && kernel?.connectionStatus === "connected" && kernel.status === "idle";
}"""
# Not awaited in the page, because Playwright's `evaluate` has no timeout.
RUN_ALL_CELLS = """() => {
    window.jupyterapp.commands.execute("notebook:run-all-cells").finally(() => { window.cellsRan = true; });
}"""
CELL_ERRORS = """() => window.jupyterapp.shell.currentWidget.model.toJSON().cells
    .flatMap((cell) => cell.outputs ?? [])
    .filter((output) => output.output_type === "error")
    .map((output) => output.traceback.join("\\n"))"""


class Lab(NamedTuple):
    url: str
    token: str
    root: Path
    log: Path


def write_json(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content), encoding="utf-8")


def private_environment(home, python):
    """Environment variables that keep Jupyter inside `home`, with `python` as its kernel."""
    folders = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_PATH": "data",  # searched first, so no other kernel named python3 can win
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    command = warm([python, "-m", "ipykernel_launcher", "-f", "{connection_file}"])
    kernel = {"argv": command, "display_name": "Python 3", "language": "python"}
    write_json(home / "data/kernels/python3/kernel.json", kernel)
    for plugin, settings in LAB_SETTINGS.items():
        write_json(home / f"settings/@jupyterlab/{plugin}.jupyterlab-settings", settings)
    return os.environ | {name: str(home / folder) for name, folder in folders.items()}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening_port(server, home):
    """The port in the server's own record: it takes another if ours was taken in the meantime."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        for record in (home / "runtime").glob("jpserver-*.json"):
            with suppress(json.JSONDecodeError, OSError):  # half written, or not listening yet
                port = json.loads(record.read_text(encoding="utf-8"))["port"]
                socket.create_connection(("127.0.0.1", port)).close()
                return port
        with suppress(subprocess.TimeoutExpired):
            server.wait(timeout=0.1)
    pytest.fail(f"JupyterLab did not start:\n{(home / 'server.log').read_text(errors='replace')}")


@pytest.fixture(scope="session")
def chromium_path():
    setting = os.environ.get("SPCKIT_CHROMIUM")
    names = [setting] if setting else ["chromium", "chromium-browser", "google-chrome"]
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    reason = (
        f"No browser found as {' or '.join(names)}. Install Chromium, or set SPCKIT_CHROMIUM to its path."
    )
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@contextmanager
def running_lab(tmp_path_factory, python):
    home = tmp_path_factory.mktemp("jupyter")
    root = tmp_path_factory.mktemp("notebooks")
    token = secrets.token_hex(16)
    command = [
        *(python, "-m", "jupyterlab", "--no-browser", "--allow-root", "--expose-app-in-browser"),
        "--ServerApp.ip=127.0.0.1",
        f"--ServerApp.port={free_port()}",
        f"--ServerApp.root_dir={root}",
        f"--MappingKernelManager.kernel_info_timeout={PATIENCE_SECONDS}",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LanguageServerManager.autodetect=False",  # the search starts Node several times
    ]
    environment = private_environment(home, python) | {"JUPYTER_TOKEN": token}
    with (home / "server.log").open("wb") as log:
        server = subprocess.Popen(
            warm(command), cwd=root, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    try:
        yield Lab(f"http://127.0.0.1:{listening_port(server, home)}", token, root, home / "server.log")
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):  # it can hang if it is stopped while a kernel starts
            server.wait(timeout=15)
        server.kill()


@pytest.fixture(scope="session")
def start_lab(chromium_path, tmp_path_factory):
    """A function that starts a server from an interpreter, unless there is no browser to use it."""
    with ExitStack() as servers:
        yield lambda python: servers.enter_context(running_lab(tmp_path_factory, python))


@pytest.fixture(scope="session")
def lab(start_lab):
    return start_lab(sys.executable)


# Not for the whole session: Playwright keeps an event loop running in this thread, which would get in
# the way of later tests that run notebooks.
@pytest.fixture(scope="module")
def browser(chromium_path):
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=chromium_path,
            args=["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
            timeout=1000 * PATIENCE_SECONDS,
        )
        yield chromium
        chromium.close()


def shut_down_kernels(context, lab):
    headers = {"Authorization": f"token {lab.token}"}
    for session in context.request.get(f"{lab.url}/api/sessions", headers=headers).json():
        context.request.delete(f"{lab.url}/api/sessions/{session['id']}", headers=headers)


@pytest.fixture
def context(lab, browser):
    """A browser window, whose kernels end with the test."""
    with browser.new_context(viewport={"width": 1400, "height": 1800}) as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        yield context
        for page in context.pages:
            page.close()
        shut_down_kernels(context, lab)


def run_notebook(lab, context, cells):
    folder = Path(tempfile.mkdtemp(dir=lab.root))
    if isinstance(cells, Path):
        notebook = nbformat.read(cells, as_version=4)
    else:
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, folder / "notebook.ipynb")

    page = context.new_page()
    # A workspace of its own, or JupyterLab would reopen the notebooks of earlier tests.
    workspace = f"{lab.url}/lab/workspaces/{folder.name}"
    page.goto(f"{workspace}/tree/{folder.name}/notebook.ipynb?token={lab.token}")
    page.wait_for_function(KERNEL_IS_READY)
    page.locator("#jupyterlab-splash").wait_for(state="detached")
    page.evaluate(RUN_ALL_CELLS)
    page.wait_for_function("window.cellsRan")
    page.wait_for_function(KERNEL_IS_READY)
    if errors := page.evaluate(CELL_ERRORS):
        pytest.fail("\n".join(["A cell raised an error:", *errors]), pytrace=False)
    return page


@pytest.fixture
def open_notebook(lab, context):
    """A function that opens a notebook (its code cells, or its path), runs it and returns the page.

    A cell that raises fails the test. Each notebook has a folder of its own under `lab.root`.
    """
    return lambda cells: run_notebook(lab, context, cells)
