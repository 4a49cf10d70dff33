import subprocess
import sys

from tests.warm.starting import warm


def spckit(*arguments, cwd=None):
    command = warm([sys.executable, "-m", "spckit", *map(str, arguments)], cwd=cwd)
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, check=False)
