"""`client.py ADDRESS MODULE ARGUMENTS...` stands in for the fork that runs the module.

The fork gets this process's streams and signals, and is killed when this process ends.
"""

import json
import os
import select
import signal
import socket
import sys
from pathlib import Path


def main():
    parent = os.getppid()
    server = socket.socket(socket.AF_UNIX)
    server.connect(sys.argv[1])
    socket.send_fds(server, [b"."], [0, 1, 2])
    request = {"arguments": sys.argv[2:], "folder": str(Path.cwd()), "environment": dict(os.environ)}
    server.sendall(json.dumps(request).encode() + b"\n")
    for passed_on in (signal.SIGINT, signal.SIGTERM):
        signal.signal(passed_on, lambda number, _: server.sendall(b"%d\n" % number))

    # As a kernel does, look once a second whether whoever started this process is still there.
    while not select.select([server], [], [], 1)[0]:
        if os.getppid() != parent:
            sys.exit(1)

    exit_code = int(server.makefile().readline())
    if exit_code < 0:  # a signal ended the fork
        if -exit_code != signal.SIGKILL:
            signal.signal(-exit_code, signal.SIG_DFL)
        signal.raise_signal(-exit_code)
    sys.exit(exit_code)


if __name__ == "__main__":
    main()
