"""Pieces as audio, through FluidSynth, with the melody's pitch as an exact label."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import mido
import numpy as np
import soundfile
import soxr
from numpy.random import Generator

from experiments.training.clips import HOP, UNSURE, Clip, frame_power, with_notes
from experiments.training.score import DRUMS, ENSEMBLES, SECONDS, Piece, Track, expression
from meltk.types import RATE, hertz

_GAP = 0.5  # seconds between pieces, in which their sound is cut
_ORGANS = range(16, 24)  # their stops add lower octaves, but the written pitch is the one heard
SOUNDFONTS = {  # Debian package: file
    "fluid-soundfont-gm": "FluidR3_GM.sf2",
    "musescore-general-soundfont-lossless": "MuseScore_General_Full.sf2",
    "timgm6mb-soundfont": "TimGM6mb.sf2",
    "csound-soundfont": "sf_GMbank.sf2",
    "opl3-soundfont": "OPL-3_FM_128M.sf2",
}


def soundfonts() -> list[Path]:
    paths = [Path("/usr/share/sounds/sf2", name) for name in SOUNDFONTS.values()]
    if not shutil.which("fluidsynth") or not all(path.exists() for path in paths):
        raise SystemExit(f"synthesis needs: apt-get install fluidsynth {' '.join(SOUNDFONTS)}")
    return paths


def _events(part: Track, channel: int, seconds: float) -> list[tuple[float, mido.Message]]:
    def message(kind: str, **values: int) -> mido.Message:
        return mido.Message(kind, channel=channel, skip_checks=True, **values)

    events = [
        (0.0, message("program_change", program=part.program)),
        (0.0, message("control_change", control=7, value=part.volume)),
        (0.0, message("pitchwheel", pitch=0)),
    ]
    if part.bend.any():
        wheel = np.clip(part.bend * 4096, -8192, 8191).astype(int)
        events += [(i / 100, message("pitchwheel", pitch=int(v))) for i, v in enumerate(wheel)]
    next_strike: dict[int, float] = {}  # a late note-off must not end the note after it
    for note in sorted(part.notes, key=lambda note: -note.start):
        end = min(note.end, next_strike.get(note.pitch, seconds) - 0.002)
        if 0 <= note.start < end:
            events.append((note.start, message("note_on", note=note.pitch, velocity=note.velocity)))
            events.append((end, message("note_off", note=note.pitch)))
            next_strike[note.pitch] = note.start
    return [*events, (seconds + 0.3, message("control_change", control=120, value=0))]


def midi_file(pieces: list[list[Track]], seconds: float) -> mido.MidiFile:
    """Return the pieces one after another, each `seconds` long with a gap after it."""
    events = [
        ((seconds + _GAP) * slot + time, message)
        for slot, parts in enumerate(pieces)
        for part, channel in zip(parts, (c for c in range(16) if c != DRUMS), strict=False)
        for time, message in _events(part, DRUMS if part.drums else channel, seconds)
    ]
    track, now = mido.MidiTrack(), 0
    for time, message in sorted(events, key=lambda event: event[0]):
        message.time = round(1000 * time) - now  # a tick is 1 ms
        now += message.time
        track.append(message)
    return mido.MidiFile(ticks_per_beat=500, tracks=[track])


def render(pieces: list[list[Track]], soundfont: Path, seconds: float = SECONDS) -> np.ndarray:
    """Return the pieces' audio, pieces x samples."""
    if not pieces:
        return np.zeros((0, round(seconds * RATE)), np.float32)
    with tempfile.TemporaryDirectory() as folder:
        midi_file(pieces, seconds).save(f"{folder}/in.mid")
        flags = f"-niq -R 0 -C 0 -r {2 * RATE} -o synth.polyphony=64 -O float -F out.wav".split()
        command = ["fluidsynth", *flags, str(soundfont), "in.mid"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        stereo, _ = soundfile.read(f"{folder}/out.wav", dtype="float32")
    audio = soxr.resample(stereo[:, 0] + stereo[:, 1], 2 * RATE, RATE)
    audio = np.resize(np.pad(audio, (0, RATE)), (len(pieces), round((seconds + _GAP) * RATE)))
    return audio[:, : round(seconds * RATE)]


def label(part: Track, audio: np.ndarray) -> np.ndarray:
    """Return the part's pitch in Hz every 10 ms: 0 in rests, and UNSURE once a note has died."""
    power = frame_power(audio)
    hz = np.zeros(len(power))
    for note in part.notes:
        span = slice(round(100 * note.start + 0.7), round(100 * note.end + 1.2))
        if power[span].size:
            to_come = np.maximum.accumulate(power[span][::-1])[::-1]
            pitch = hertz(note.pitch + part.bend[span])
            hz[span] = np.where(to_come > 3e-4 * to_come[0], pitch, UNSURE)
    return hz


def sounding_octave(part: Track, audio: np.ndarray) -> int | None:
    """Return by how many octaves a preset transposes, or None if it has no one clear pitch."""
    spectra = []
    for note in part.notes:
        held = audio[round(note.start * RATE) + 2 * HOP : round(note.end * RATE)][: 25 * HOP]
        if len(held) >= 6 * HOP and held.any():
            power = np.abs(np.fft.rfft(held * np.hanning(len(held)), 4096)) ** 2
            spectra.append(
                (np.fft.rfftfreq(4096, 1 / RATE) / hertz(note.pitch), power / power.sum())
            )
    for octave in (0, 1, -1) if len(spectra) > 2 else ():
        halves = [(np.round(2 * ratio / 2**octave), power) for ratio, power in spectra]
        between = np.median([power[n % 2 == 1].sum() for n, power in halves])
        odd = np.median([power[n % 4 == 2].sum() for n, power in halves])
        if odd > 0.08 and between < (0.7 if part.program in _ORGANS else 0.22):
            return octave
    return None


def labelled(melodies: list[Track], soundfont: Path) -> dict[int, Clip]:
    """Return, by their place in the list, the melodies whose pitch is clear."""
    clips = {}
    leads = render([[melody] for melody in melodies], soundfont)
    for i, (melody, lead) in enumerate(zip(melodies, leads, strict=True)):
        if (octave := sounding_octave(melody, lead)) is not None:
            spans = [(note.start + 0.007, note.end + 0.01) for note in melody.notes]
            clips[i] = with_notes(lead, label(melody, lead) * 2.0**octave, spans)
    return clips


def solos(count: int, programs: Sequence[int], soundfont: Path, rng: Generator) -> list[Clip]:
    """Return up to `count` leads on these instruments."""
    melodies = [Piece(rng).melody(programs) for _ in range(count)]
    return list(labelled(melodies, soundfont).values())


def chorales(count: int, soundfont: Path, rng: Generator) -> list[Clip]:
    """Return up to `count` top lines, each with the parts under it."""
    ensembles = []
    for piece in (Piece(rng) for _ in range(count)):
        family = ENSEMBLES[rng.integers(len(ENSEMBLES))]
        ensembles.append(
            [
                Track(int(rng.choice(programs)), notes, bend=expression(notes, rng) / 2)
                for programs, notes in zip(family, piece.chorale(), strict=False)
            ]
        )
    tops = labelled([parts[0] for parts in ensembles], soundfont)
    backings = render([ensembles[i][1:] for i in tops], soundfont)
    return [top | {"backing": b} for top, b in zip(tops.values(), backings, strict=True)]
