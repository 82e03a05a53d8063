"""The parts of training that need no data."""

import numpy as np
import pytest

from experiments.training.average import averaged
from experiments.training.mixer import KINDS, Mixer
from meltk.models.weights import Weights


def test_an_average_lies_between_its_networks_and_says_how_it_was_made():
    trained = Weights({"a.weight": np.array([4.0, 0.0])}, {"recipe": {"seed": 1}, "validation": {}})
    earlier = Weights({"a.weight": np.array([0.0, 8.0])}, name="earlier.npz")
    mean = averaged(trained, earlier, 0.25)
    assert mean["a.weight"].tolist() == [3, 2]
    made = {"seed": 1, "averaged_with": {"weights": earlier.label, "share": 0.25}}
    assert mean.about == {"recipe": made}  # the scores were those of other weights


def test_a_changed_share_scales_the_others_alike(tmp_path):
    kinds = Mixer(tmp_path, 100, shares={"chorales": 1 + KINDS["chorales"].share}).kinds
    assert sum(kind.share for kind in kinds.values()) == pytest.approx(1)
    assert kinds["sung"].share == pytest.approx(KINDS["sung"].share / 2)


def test_a_share_for_an_unknown_pool_names_the_pools(tmp_path):
    with pytest.raises(SystemExit, match="no pool choir; there are sung, voices"):
        Mixer(tmp_path, 100, shares={"choir": 0.1})
