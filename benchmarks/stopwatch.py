"""Run a command, and print its exit code, seconds and peak bytes of memory.

This is a process of its own because a child's peak starts from its parent's size, and the harness is large.
"""

import os
import sys
import time

if __name__ == "__main__":
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    start = time.perf_counter()
    child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - start
    print(
        os.waitstatus_to_exitcode(status),
        seconds,
        usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
    )
