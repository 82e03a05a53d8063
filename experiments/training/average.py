"""Average two networks' weights: python -m experiments.training.average TRAINED EARLIER SHARE OUT.

EARLIER, from which the other was trained, gets SHARE. That wins back some of what further training
made it forget: Wortsman et al., "Robust fine-tuning of zero-shot models".
"""

import sys
from pathlib import Path

from meltk.models import weights
from meltk.models.weights import Weights


def averaged(trained: Weights, earlier: Weights, share: float) -> Weights:
    arrays = {k: (1 - share) * trained[k] + share * earlier[k] for k in trained.arrays}
    about = {k: v for k, v in trained.about.items() if k != "validation"}
    recipe = about["recipe"] | {"averaged_with": {"weights": earlier.label, "share": share}}
    return Weights(arrays, about | {"recipe": recipe})


if __name__ == "__main__":
    first, second = (weights.read(path, Path(path).name) for path in sys.argv[1:3])
    averaged(first, second, float(sys.argv[3])).save(sys.argv[4])
