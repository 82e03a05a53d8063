"""The commands: thin typer shells around meltk's stages."""

import gc
import os

gc.set_threshold(200_000)  # importing NumPy and Numba makes many objects, and frees none

# meltk runs BLAS single-threaded inside its own threads. Saying so before NumPy loads keeps BLAS
# from starting a pool that would spin on every core.
for _library in ("OPENBLAS", "MKL", "BLIS", "OMP"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
