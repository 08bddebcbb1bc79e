"""Run a command, then print its seconds and megabytes. A child inherits its parent's peak, so this parent is small."""

import os
import sys
import time

started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\n[{time.perf_counter() - started}, {usage.ru_maxrss * (1 if sys.platform == 'darwin' else 1024) / 1e6}]")
sys.exit(os.waitstatus_to_exitcode(status))
