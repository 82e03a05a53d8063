"""The commands: thin typer shells around meltk's stages."""

import gc
import os
import signal
import threading

# Python turns Ctrl-C into an exception. A command dies by the signal instead, even while it is
# still importing, because only that stops a shell's loop.
if threading.current_thread() is threading.main_thread():  # noqa: SIM102
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)

gc.set_threshold(200_000)  # importing NumPy and Numba makes many objects, and frees none

# meltk runs BLAS single-threaded inside its own threads. Saying so before NumPy loads keeps BLAS
# from starting a pool that would spin on every core.
for _library in ("OPENBLAS", "MKL", "BLIS", "OMP"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
