"""What a user can say about the words."""

import re

from meltk.errors import UsageError
from meltk.runtime.params import Params, option
from meltk.runtime.spelling import flag

DEFAULT_MODEL, NO_MODEL = "facebook/wav2vec2-base-960h", "none"


class LyricParams(Params):
    language: str = option(None, "The words' language, such as en or fr.", kind=str, unset="found")
    model: str = option(
        None,
        "The CTC model that times the words: a name on the Hugging Face hub, a folder, or none.",
        kind=str,
        unset=DEFAULT_MODEL,
    )

    def __post_init__(self) -> None:
        if hasattr(self.model, "__fspath__"):
            object.__setattr__(self, "model", str(self.model))
        super().__post_init__()
        if self.language is not None:
            if not (code := re.fullmatch(r"([a-z]{2,3})([-_]\w{2,4})?", self.language.lower())):
                raise UsageError(
                    f"{flag('language', self.language)} is unknown; give a code, such as en or fr"
                )
            object.__setattr__(self, "language", code[1])


class DraftParams(LyricParams):
    transcribe: bool = option(False, "Draft the words with Whisper.")
    whisper: str = option("openai/whisper-small", "The model that drafts: a name, or a folder.")
