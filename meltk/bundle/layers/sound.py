"""The audio that is analysed, and where someone sings in it."""

import numpy as np

from meltk.bundle.layers.layer import Entry, Layer

# The value is the audio and its residual. Their sum, the mix, never changes, so a layer that is
# made from the mix does not name this one.
AUDIO = Layer(
    entries={"audio": Entry("samples"), "residual": Entry("samples", required=False)},
    read=lambda bundle, _: (bundle.arrays["audio"], bundle.arrays.get("residual")),
    store=lambda parts: ({"audio": parts[0], "residual": parts[1]}, None),
    reserved=True,
)

SEGMENTS = Layer(
    entries={"segments": Entry("n x 2")},
    read=lambda bundle, _: bundle.arrays["segments"],
    store=lambda spans: ({"segments": spans}, None),
    stage="vad",
    moved=lambda spans, move: spans / move.speed,
    reserved=True,
    describe=lambda spans: f"{len(spans)}, of {np.diff(spans).sum():.1f} s in all",
)
