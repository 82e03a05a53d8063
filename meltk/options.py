"""The keyword options of the public functions, for editors and type checkers.

Their defaults, units and ranges are in each method's `Params`, and in the commands' help.
"""

from typing import TypedDict

from meltk.form import Sections
from meltk.io.files import PathLike
from meltk.types import Beats, Chords, Matrix, Melody
from meltk.words import Words


class FileOptions(TypedDict, total=False):
    channel: str | int
    max_duration: float
    salvage: bool


class ReadingOptions(FileOptions, total=False):
    start: float
    end: float | None


class LayoutOptions(TypedDict, total=False):
    columns: str
    time_unit: str | float
    time_step: float
    min_confidence: float
    part: int


class HpssOptions(TypedDict, total=False):
    long_window: float
    short_window: float
    iterations: int


class VadOptions(LayoutOptions, total=False):
    features: str
    smoothing: float
    sensitivity: float


class SepOptions(LayoutOptions, total=False):
    window: float
    cutoff: float
    step: float
    source: str
    open_quotient: float
    filters: int
    smooth_filters: bool
    components: int
    iterations: int
    seed: int
    tolerance: float
    unvoiced: bool
    voice_components: int
    wiener: bool
    weights: PathLike | None


class LeadOptions(SepOptions, total=False):
    stem: PathLike | None
    transpose: int
    speed: float


class SepStageOptions(LeadOptions, total=False):
    melody: PathLike | Melody | None
    target: str | None
    paper: bool


class SepStemOptions(LeadOptions, total=False):
    song: PathLike | None
    keep_lead: float


class SearchOptions(TypedDict, total=False):
    hop: float
    fmin: float
    fmax: float
    target: str
    weights: PathLike | None


class CandidateOptions(SearchOptions, total=False):
    step: float
    q: float
    decay: float
    bass_cut: float
    window: float
    cutoff: float
    source: str
    open_quotient: float
    filters: int
    smooth_filters: bool
    components: int
    iterations: int
    seed: int
    keep: float
    sinusoidality: float
    p: float
    r: float
    rho: float
    well_formed: float
    merge: float
    spacing: float
    count: int
    periods: float
    octave_cost: float
    voicing_threshold: float
    silence_threshold: float


class F0candsOptions(CandidateOptions, total=False):
    threshold: float


class TimingOptions(TypedDict, total=False):
    language: str
    model: str


class WordOptions(TimingOptions, total=False):
    lyrics: PathLike | Words | list[str] | None


class LyricStageOptions(TimingOptions, SearchOptions, LayoutOptions, total=False):
    transcribe: bool
    whisper: str


class ExtractWordOptions(LyricStageOptions, WordOptions, ReadingOptions, total=False):
    pass


class TrackOptions(SearchOptions, LayoutOptions, WordOptions, total=False):
    transition: str
    smoothness: float
    jump_cap: float
    sigma: float
    voicing: str
    switch_cost: float
    sensitivity: float
    window: float
    cutoff: float
    sinusoidality: float
    p: float
    q: float
    r: float
    rho: float
    harmonic_threshold: float
    joint: float
    trust: float
    fragment: float
    steady: float
    credit: str
    choice: str
    instability: float


class TrackStageOptions(TrackOptions, total=False):
    method: str
    segments: PathLike | Matrix | None
    guide: PathLike | Matrix | None
    system: str | None
    paper: bool


class ExtractOptions(TrackStageOptions, ReadingOptions, total=False):
    pass


class NoteOptions(TrackStageOptions, total=False):
    split: float


class SectionOptions(TrackStageOptions, total=False):
    pass


class ExtractSectionOptions(SectionOptions, ReadingOptions, total=False):
    sections: PathLike | Sections | None


class ExtractNoteOptions(NoteOptions, ReadingOptions, total=False):
    pass


class BarOptions(TypedDict, total=False):
    tempo: float
    downbeat: float
    metre: str | int


class BeatOptions(BarOptions, LayoutOptions, total=False):
    weights: PathLike | None


class ExtractBeatOptions(BeatOptions, ReadingOptions, total=False):
    method: str
    beats: PathLike | Beats | Matrix | None


class ChordOptions(BeatOptions, total=False):
    smoothness: float
    sevenths: bool


class ExtractChordOptions(ChordOptions, ReadingOptions, total=False):
    chords: PathLike | Chords | None


class MultiF0Options(ReadingOptions, total=False):
    voices: int
    hop: float
    fmin: float
    fmax: float
    bass_fmin: float
    bass_fmax: float
    window: float
    bass_window: float
    iterations: int
    seed: int


class ScoreOptions(BarOptions, total=False):
    bends: bool
    quantize: bool
    title: str
    composer: str
    key: str
    clef: str
    transpose: int
    grid: int
    chords: bool
    page: str
    pages: int
    repeats: bool
    instrument: str
    capo: int | str
    chord_names: str


class ExportOptions(ScoreOptions, total=False):
    split: float
    audio: str
    instrumental: str


class EditOptions(ScoreOptions, WordOptions, total=False):
    pass


class WriteOptions(ExportOptions, LayoutOptions, WordOptions, total=False):
    bits: int
    bitrate: str | int


class BatchOptions(ExportOptions, ReadingOptions, total=False):
    pass


class DrawOptions(ReadingOptions, LayoutOptions, total=False):
    show: str
    fmin: float
    fmax: float


class ScoringOptions(LayoutOptions, total=False):
    annotation: str | None
    cents: float
    errors: bool
    tolerance: float
    keys: bool
    estimate_columns: str
    estimate_time_unit: str | float
    estimate_time_step: float
    estimate_min_confidence: float
    estimate_part: int
