"""The `slewgen` command."""

import atexit
import gc
import os

__all__ = ["main"]


def main() -> None:
    # Importing SymPy and deriving a law make many objects and little garbage, and no matrix here
    # is large enough for BLAS's threads. Together these save a quarter of a short command's time.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from .commands import slewgen

    slewgen(prog_name="slewgen")
