"""Functions for kernels, in plain arithmetic that the compiler can vectorise."""

import numpy as np

from meltk.runtime.kernel import kernel


@kernel
def log(x: np.float32) -> np.float32:
    """Return log x within 2e-5."""
    bits = np.float32(x).view(np.int32)
    m = np.int32((bits & 0x7FFFFF) | 0x3F800000).view(np.float32) - np.float32(1)
    series = np.float32(-0.19626464) + m * np.float32(0.04638330)
    series = np.float32(-0.70966143) + m * (np.float32(0.41759159) + m * series)
    series = m * (np.float32(1.44196547) + m * series)
    return (np.float32(np.int32((bits >> 23) - 127)) + series) * np.float32(0.69314718)
