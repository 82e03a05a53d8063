"""A model that gives the probability of each letter, or of none, every few milliseconds."""

import functools
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meltk.errors import MeltkError
from meltk.models.speech import hub, wav2vec2
from meltk.runtime import parallel
from meltk.types import RATE, Matrix, Vector

_KIND = "a CTC model of letters"
_FEWEST_LETTERS = 15


class Model(NamedTuple):
    logits: Callable[[Vector], Matrix]  # from audio at unit variance to frames x tokens
    letters: Mapping[str, int]  # each token's column, in lower case; a space is between words
    blank: int  # the column for no letter

    def hear(self, chunks: Sequence[Vector]) -> list[Matrix]:
        """Return the log probabilities of each piece of audio."""

        def of_chunk(audio: Vector) -> Matrix:
            logits = self.logits((audio - audio.mean()) / np.sqrt(audio.var() + np.float32(1e-7)))
            return logits - np.logaddexp.reduce(logits, axis=1, keepdims=True)

        order = sorted(range(len(chunks)), key=lambda i: -len(chunks[i]))  # so threads end together
        heard = parallel.each(of_chunk, [chunks[i] for i in order], "listening")
        return [heard[i] for i in np.argsort(order)]


@functools.lru_cache(1)
def load(name: str) -> Model:
    hub.check_installed("timing plain words")
    folder = hub.folder_of(name)
    try:
        config = json.loads((folder / "config.json").read_bytes())
        if wav2vec2.can_run(folder, config):
            vocabulary = json.loads((folder / "vocab.json").read_bytes())
            model = Model(
                wav2vec2.Wav2Vec2(folder, config), _letters(vocabulary), config["pad_token_id"]
            )
        else:
            model = _through_transformers(name, folder)
    except MeltkError:
        raise
    except Exception as error:  # the files are anyone's
        raise MeltkError(f"cannot load {name} as {_KIND} ({hub.cause_of(error)})") from None
    if sum(map(str.isalpha, model.letters)) < _FEWEST_LETTERS:
        raise MeltkError(f"{name} is not {_KIND}: its tokens are no alphabet")
    return model


def _letters(vocabulary: Mapping[str, int]) -> dict[str, int]:
    single = {token.lower(): column for token, column in vocabulary.items() if len(token) == 1}
    return {" " if token in "|▁" else token: column for token, column in single.items()}


def _through_transformers(name: str, folder: Path) -> Model:
    import torch

    with hub.loading(name, _KIND):
        from transformers import AutoFeatureExtractor, AutoModelForCTC, AutoTokenizer

        network = AutoModelForCTC.from_pretrained(folder).float().eval()
        tokenizer = AutoTokenizer.from_pretrained(folder)
        extractor = AutoFeatureExtractor.from_pretrained(folder)
        if not any("CTC" in kind for kind in network.config.architectures or ["CTC"]):
            raise ValueError("it was not trained to give letters")

    def logits(audio: Vector) -> Matrix:
        with torch.inference_mode():
            inputs = extractor(audio, sampling_rate=RATE, return_tensors="pt")
            return network(**inputs).logits[0].numpy()

    return Model(logits, _letters(tokenizer.get_vocab()), network.config.pad_token_id)
