"""The language of a text."""

import functools
from typing import Any

from meltk.words import Words, letters_of

_SURE = 0.9  # the least probability at which a text is taken not to be English
_FEWEST_WORDS = 8  # in ASCII, that can tell a language


def of(words: Words) -> str:
    distinct = dict.fromkeys(word.text.lower() for word in words)  # a refrain counts once
    if len(distinct) < _FEWEST_WORDS and letters_of("".join(distinct)).isascii():
        return "en"
    code, probability = _identifier().classify(" ".join(distinct))
    return str(code) if probability > _SURE else "en"


@functools.cache
def _identifier() -> Any:
    from py3langid.langid import MODEL_FILE, LanguageIdentifier

    return LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
