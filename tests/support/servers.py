"""Servers on loopback, started and stopped by the tests."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=240, every=0.25):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if found := condition():
                return found
        time.sleep(every)
    raise TimeoutError(condition)


@contextmanager
def running(arguments, cwd, log="server.log"):
    with (cwd / log).open("w") as output:
        process = subprocess.Popen(
            list(map(str, arguments)), cwd=cwd, stdout=output, stderr=output, start_new_session=True
        )
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(15)
        with suppress(ProcessLookupError, AttributeError):
            os.killpg(process.pid, signal.SIGKILL)
        print((cwd / log).read_text()[-4000:])
