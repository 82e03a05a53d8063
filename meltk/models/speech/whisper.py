"""Whisper, through Transformers.

Radford, Kim, Xu, Brockman, McLeavey and Sutskever, "Robust speech recognition via large-scale weak
supervision".
"""

from collections import Counter
from collections.abc import Sequence

from meltk.errors import UsageError
from meltk.models.speech import hub
from meltk.runtime import report
from meltk.runtime.spelling import flag
from meltk.types import RATE, Vector

LONGEST = 28.0  # seconds at once; it takes up to 30
_TOKENS = 7  # the most in a second, which stops it if it is caught in a loop
_VOTES = 3  # pieces from which the language is found


def transcribe(name: str, pieces: Sequence[Vector], language: str | None) -> tuple[list[str], str]:
    """Return the text of each piece of audio, and the language."""
    folder = hub.folder_of(name, "whisper")
    import torch

    with hub.loading(name, "a Whisper model"):
        from transformers import AutoConfig, WhisperForConditionalGeneration, WhisperProcessor

        if AutoConfig.from_pretrained(folder).model_type != "whisper":
            raise ValueError("it is of another kind")
        processor = WhisperProcessor.from_pretrained(folder)
        model = WhisperForConditionalGeneration.from_pretrained(folder).float().eval()
    tokens = getattr(model.generation_config, "lang_to_id", None) or {}  # none if only for English
    codes = {token: text.strip("<|>") for text, token in tokens.items()}
    if language not in (None, *(codes.values() or ["en"])):
        raise UsageError(f"{name} does not know {flag('language', language)}")
    with hub.quietly(), torch.inference_mode():

        def encoded(audio: Vector) -> object:
            return model.get_encoder()(
                processor(audio, sampling_rate=RATE, return_tensors="pt").input_features
            )

        first = [encoded(audio) for audio in pieces[:_VOTES]]
        if codes and not language:
            votes = Counter(codes[int(model.detect_language(encoder_outputs=own))] for own in first)
            language = votes.most_common(1)[0][0]
        task = {"language": language, "task": "transcribe"} if codes else {}
        texts = []
        for i in report.steps("transcribing", len(pieces)):
            heard = first[i] if i < _VOTES else encoded(pieces[i])
            most = 10 + round(_TOKENS * len(pieces[i]) / RATE)
            written = model.generate(
                encoder_outputs=heard, max_new_tokens=most, num_beams=1, **task
            )
            texts += processor.batch_decode(written, skip_special_tokens=True)
    return texts, language or "en"
