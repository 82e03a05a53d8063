"""The stage that times the words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

from meltk import corrections, notes
from meltk.bundle import Bundle
from meltk.bundle.layers.words import as_json
from meltk.errors import MeltkError, UsageError
from meltk.io import readers
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.lyrics.settings import DraftParams, LyricParams
from meltk.options import LyricStageOptions
from meltk.runtime import report
from meltk.runtime.params import refuse, take
from meltk.runtime.spelling import flag
from meltk.stages import making
from meltk.stages.f0cands import check as check_candidates
from meltk.stages.melody import CANDIDATE_OPTIONS, with_melody
from meltk.stages.shared import layout_for, record_of, say_if_beyond
from meltk.words import Words

if TYPE_CHECKING:  # Only a run that has words loads the code that times them.
    from meltk.lyrics.song import Song

LYRIC_OPTIONS = "lyrics", *LyricParams.specs()  # those that other stages take for this one


def check(lyrics: object = None, **options: Any) -> tuple[Layout, dict[str, Any], DraftParams]:
    """Return how to read a file, the options for the candidates, and the stage's own parameters."""
    layout, search = layout_for(options, lyrics), take(options, CANDIDATE_OPTIONS)
    check_candidates(**search)
    p = DraftParams.make(options, "lyrics")
    if p.transcribe and lyrics is not None:
        raise UsageError(f"give {flag('lyrics')} or {flag('transcribe', True)}, not both")
    refuse(["whisper"] * ("whisper" in options and not p.transcribe), "words that are not drafted")
    return layout, search, p


def take_lyric_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the options for this stage from another's, and return them checked."""
    own = {name: value for name, value in take(options, LYRIC_OPTIONS).items() if value is not None}
    if "lyrics" not in own:
        refuse(own, f"a run without {flag('lyrics')}")
    check(**own)
    return own


def lyrics(
    bundle: Bundle,
    *,
    lyrics: PathLike | Words | list[str] | None = None,
    **options: Unpack[LyricStageOptions],
) -> Bundle:
    """Add the words, with a time for each syllable.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    lyrics
        A file of plain text, or an LRC, SRT, UltraStar, MIDI or MusicXML file; or a text's lines,
        or `Words`. Without it, the words are those that the bundle has, or those in the song's
        tags.
    **options
        `language`: such as "fr". `model`: a CTC model's name on the Hugging Face hub, its folder,
        or "none". `transcribe`: draft the words, with the model `whisper`. `target` and the others
        of `track` go to candidates that have to be made. `part`: the one of a score that has the
        words.

    Examples
    --------
    >>> sung = stages.lyrics("song.wav", lyrics=["[00:01.00]Sing me five notes now"], model="none")
    >>> [round(word.start, 1) for word in sung.words][:2]
    [1.0, 1.5]
    """
    from meltk.lyrics import song as timing

    layout, search, p = check(lyrics, **options)
    if bundle.has("melody"):
        refuse(search, "a melody that is already there")
    if lyrics is None and not options and bundle.has("words"):
        return bundle
    text = None if p.transcribe else _text(bundle, lyrics, layout)
    if text is None:  # before any slow work
        timing.check_model(p.whisper, "drafting the words", "whisper")
    else:
        timing.check_model(timing.model_for(text, p))
    after = bundle if bundle.has("melody") else with_melody(bundle, for_voice(bundle, search))
    if text is None:
        words = song_of(after).drafted(p)
        report.warn("the words are Whisper's draft, and some will be wrong; read them through")
    else:
        say_if_beyond(bundle, "words", text[-1].start)
        words = song_of(after).timed(timing.with_fixed(text, bundle.words or Words(())), p)
        timing.say_if_unsure(words)
    record = record_of("lyrics", "whisper" if p.transcribe else "text", p)
    return making.restored(after, _stored(after, words, record))


def for_voice(bundle: Bundle, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options for tracking a song that has words, whose melody is therefore sung."""
    return ({} if bundle.has("candidates") else {"target": "voice"}) | dict(options)


def song_of(bundle: Bundle) -> "Song":
    from meltk.lyrics.onsets import Singing
    from meltk.lyrics.song import Song

    melody, found = bundle.melody, bundle.candidates
    assert melody is not None
    if found and found.onsets is not None and found.voicing is not None:
        return Song(Singing.of(melody, found), bundle)
    heard = bundle.notes or notes.find(melody, notes.NoteParams(), None, bundle.audio, bundle.start)
    return Song.of_notes(heard, bundle)


def _text(bundle: Bundle, given: readers.WordsSource | None, layout: Layout) -> Words:
    from meltk.io.lyrics import of_text
    from meltk.lyrics.song import untimed

    if given is not None:
        return readers.read_words(given, layout)
    if bundle.words is not None:
        return untimed(bundle.words)
    if not bundle.tagged_words:
        raise MeltkError(
            f"{bundle.source} has no words in its tags; "
            f"give {flag('lyrics')}, or {flag('transcribe', True)} for a draft"
        )
    return of_text(bundle.tagged_words, f"the tag of {bundle.source}")


def _stored(bundle: Bundle, words: Words, record: Mapping[str, Any]) -> Bundle:
    """Return the bundle with new words. If they replace corrected ones, that can be undone."""
    changed = bundle.after(record, "words", words)
    if not corrections.affect(bundle, "words"):
        return changed
    report.warn("the new words replace corrected ones; Undo in the editor brings those back")
    result, replaced = ({"words": as_json(own)} for own in (words, bundle.words))
    step = corrections.Correction({"kind": "words"}, result, replaced)
    return corrections.with_recorded(changed, [*corrections.recorded(bundle), step])
