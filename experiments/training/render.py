"""Generated pieces as audio, through FluidSynth, with the melody's pitch as an exact label."""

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

from experiments.training.clips import Clip, frame_power, with_notes
from experiments.training.score import DRUMS, ENSEMBLES, SECONDS, Part, Piece
from meltk.types import RATE

SLOT = SECONDS + 0.5  # a piece, and the time in which its sound is cut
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


def _events(part: Part, channel: int) -> list[tuple[float, mido.Message]]:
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
    for note in part.notes:
        if note.start < min(note.end, SECONDS):
            events.append((note.start, message("note_on", note=note.pitch, velocity=note.velocity)))
            events.append((min(note.end, SECONDS), message("note_off", note=note.pitch)))
    return [*events, (SECONDS + 0.3, message("control_change", control=120, value=0))]


def render(pieces: list[list[Part]], soundfont: Path) -> np.ndarray:
    """Return the pieces' audio, pieces x samples."""
    events = [
        (SLOT * slot + time, message)
        for slot, parts in enumerate(pieces)
        for channel, part in enumerate(parts)
        for time, message in _events(part, DRUMS if part.drums else channel)
    ]
    track, now = mido.MidiTrack(), 0
    for time, message in sorted(events, key=lambda event: event[0]):
        message.time = round(1000 * time) - now  # a tick is 1 ms
        now += message.time
        track.append(message)
    with tempfile.TemporaryDirectory() as folder:
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(f"{folder}/in.mid")
        flags = f"-niq -R 0 -C 0 -r {2 * RATE} -O float -F out.wav".split()
        command = ["fluidsynth", *flags, str(soundfont), "in.mid"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        stereo, _ = soundfile.read(f"{folder}/out.wav", dtype="float32")
    audio = soxr.resample(stereo[:, 0] + stereo[:, 1], 2 * RATE, RATE)
    audio = np.pad(audio, (0, RATE))[: len(pieces) * round(SLOT * RATE)]
    return audio.reshape(len(pieces), -1)[:, : round(SECONDS * RATE)]


def label(part: Part, audio: np.ndarray) -> np.ndarray:
    """Return the part's pitch in Hz every 10 ms; 0 in rests and once a note has died away."""
    power = frame_power(audio)
    hz = np.zeros(len(power))
    for note in part.notes:
        span = slice(round(100 * note.start + 0.7), round(100 * note.end + 1.2))
        if power[span].size:
            audible = power[span] > 2e-3 * power[span].max()
            hz[span] = audible * 440 * 2 ** ((note.pitch + part.bend[span] - 69) / 12)
    return hz


def sounds_as_written(audio: np.ndarray, hz: np.ndarray) -> bool:
    """Tell whether the audio has the labelled period: some presets transpose or add fifths."""

    def periodicity(frame: int, lag: float) -> float:
        here = np.arange(160 * frame - 240, 160 * frame + 240)
        spectrum = np.abs(np.fft.rfft(audio[here] * np.hanning(480), 1024)) ** 2
        turn = np.cos(2 * np.pi * np.arange(513) * lag / 1024)
        return float(spectrum @ turn / (spectrum.sum() + 1e-20))

    frames = np.flatnonzero(hz[:-2])[2::12]
    if len(frames) < 10:
        return False
    whole = np.median([periodicity(i, RATE / hz[i]) for i in frames])
    half = np.median([periodicity(i, RATE / hz[i] / 2) for i in frames])
    return bool(whole > 0.6 and half < 0.85 * whole)


def _labelled(melodies: list[Part], soundfont: Path) -> dict[int, Clip]:
    """Return, by their place in the list, the melodies that sound as they are written."""
    clips = {}
    leads = render([[melody] for melody in melodies], soundfont)
    for i, (melody, lead) in enumerate(zip(melodies, leads, strict=True)):
        if sounds_as_written(lead, hz := label(melody, lead)):
            spans = [(note.start + 0.007, note.end + 0.01) for note in melody.notes]
            clips[i] = with_notes(lead, hz, spans)
    return clips


def songs(count: int, soundfont: Path, rng: Generator) -> list[Clip]:
    """Return up to `count` leads, each with its band."""
    pieces = [Piece(rng) for _ in range(count)]
    leads = _labelled([piece.melody() for piece in pieces], soundfont)
    backings = render([pieces[i].accompaniment() for i in leads], soundfont)
    return [lead | {"backing": b} for lead, b in zip(leads.values(), backings, strict=True)]


def solos(count: int, programs: Sequence[int], soundfont: Path, rng: Generator) -> list[Clip]:
    """Return up to `count` leads on these instruments."""
    melodies = [Piece(rng).melody(programs) for _ in range(count)]
    return list(_labelled(melodies, soundfont).values())


def chorales(count: int, soundfont: Path, rng: Generator) -> list[Clip]:
    """Return up to `count` top lines, each with the parts under it."""
    ensembles = []
    for piece in (Piece(rng) for _ in range(count)):
        family = ENSEMBLES[rng.integers(len(ENSEMBLES))]
        ensembles.append(
            [
                Part(int(rng.choice(programs)), notes, bend=piece.expression(notes) / 2)
                for programs, notes in zip(family, piece.chorale(), strict=False)
            ]
        )
    tops = _labelled([parts[0] for parts in ensembles], soundfont)
    backings = render([ensembles[i][1:] for i in tops], soundfont)
    return [top | {"backing": b} for top, b in zip(tops.values(), backings, strict=True)]
