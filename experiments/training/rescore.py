"""Write validation scores into weights: python -m experiments.training.rescore IN OUT SET..."""

import sys
from pathlib import Path

from experiments.training import loop, train
from experiments.training.harmony.train import scores as validate_chords
from experiments.training.mask.train import validate as validate_mask
from experiments.training.rhythm import validation
from meltk.models import weights


def main(path: Path, out: Path, *sets: Path) -> None:
    found = weights.read(path)
    validators = {
        "melody": train.validate,
        "rhythm": validation.scores,
        "harmony": validate_chords,
        "mask": validate_mask,
    }
    validate = validators[found.about["network"]]
    print(loop.save_with_scores(found, out, lambda file: validate([*sets], file)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
