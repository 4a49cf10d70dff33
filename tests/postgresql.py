"""A PostgreSQL server of the tests' own, in a temporary folder, that asks for a password."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

USER = "inspector"
PASSWORD = "Zq7@p/ss:w%rd#Kx9"  # with every sign that means something in a URL


def _programs():
    on_path = shutil.which("initdb")
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), *([Path(on_path)] if on_path else [])]
    if found and os.name == "posix":
        return found[-1].resolve().parent
    reason = "No PostgreSQL server found. Install one, so that initdb is on the path."
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@contextlib.contextmanager
def reserved_port():
    """A port of this machine at which nothing answers."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@contextlib.contextmanager
def running_server():
    """Its port. The server keeps the time of Rome."""
    programs = _programs()
    owner = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    # Not under pytest's folder, which another user may not enter.
    with tempfile.TemporaryDirectory(prefix="spckit-postgresql-", dir="/tmp" if owner else None) as folder:
        Path(folder, "password").write_text(PASSWORD)
        if owner:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, owner)

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            done = subprocess.run(
                command, cwd=folder, user=owner, capture_output=True, text=True, check=False
            )
            log = Path(folder, "log")
            assert done.returncode == 0, (done.stderr, log.read_text() if log.exists() else "")

        run(
            "initdb",
            "-U",
            USER,
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        )
        with reserved_port() as port:
            options = f"-h 127.0.0.1 -p {port} -k '' -F -c timezone=Europe/Rome"
        try:
            run("pg_ctl", "start", "--wait", "-l", "log", "-o", options)
            yield port
        finally:
            if Path(folder, "data", "postmaster.pid").exists():
                run("pg_ctl", "stop", "--wait", "-m", "immediate")
