"""Having the kernels ready. On a new machine, two processes compile half of them each."""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

from filelock import FileLock

from pmuplace.solver import warmup
from pmuplace.solver.jit import cache_folder

_OTHER_HALF = "import gc; gc.disable(); from pmuplace.solver import warmup; warmup.warm_up_covers()"


def load_kernels(with_partial: bool, notify: Callable[[str], object]) -> None:
    """Commands that start together take turns, so that only the first one compiles."""
    with ExitStack() as stack:
        if not warmup.is_compiled(with_partial):
            notify("Compiling the search for this machine. That takes about half a minute, once.")
            with suppress(OSError):  # with no folder to share, this process does it all
                cache_folder().mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(cache_folder() / "lock"))
                if not warmup.is_compiled(False) and (os.cpu_count() or 1) > 1:
                    _compile_in_halves()
        (warmup.warm_up_partial if with_partial else warmup.warm_up)()


def _compile_in_halves() -> None:
    command, quiet = [sys.executable, "-P", "-c", _OTHER_HALF], subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as other:
        try:
            warmup.warm_up_flights()
            other.wait()
        finally:
            other.kill()
