"""Other people's programs: python -m experiments.peers NAME FOLDER SONG..., or NAME SONG -o FILE

Each writes a file for each song. None imports meltk, so that its time is its own.
"""

import sys
from pathlib import Path

import numpy as np


def melodia(song: str, out: Path) -> None:
    """With its defaults, for the benchmark."""
    _melodia(song, out, guess=False)


def melodia_guessing(song: str, out: Path) -> None:
    """With guesses in the unvoiced frames, as meltk makes them, for the scores."""
    _melodia(song, out, guess=True)


def _melodia(song: str, out: Path, guess: bool) -> None:
    import essentia.standard

    hz, confidence = essentia.standard.PredominantPitchMelodia(guessUnvoiced=guess)(
        essentia.standard.EqloudLoader(filename=song)()
    )
    hz = np.where(confidence < 0, -hz, hz)  # a guess has a negative confidence
    np.savetxt(f"{out}.txt", np.column_stack([np.arange(len(hz)) * 128 / 44100, hz]), "%.5f")


def swiftf0(song: str, out: Path) -> None:
    import swift_f0

    found = swift_f0.SwiftF0().detect_file(song)
    hz = np.where(found.confidence >= 0.5, found.pitch_hz, -found.pitch_hz)
    np.savetxt(f"{out}.txt", np.column_stack([found.timestamps, hz]), "%.5f")


def basic_pitch(song: str, out: Path) -> None:
    from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
    from basic_pitch.inference import predict

    _, midi, _ = predict(song, build_icassp_2022_model_path(FilenameSuffix.onnx))
    midi.write(f"{out}.mid")


def librosa_beats(song: str, out: Path) -> None:
    import librosa

    audio, rate = librosa.load(song, sr=16000)
    _, times = librosa.beat.beat_track(y=audio, sr=rate, hop_length=160, trim=False, units="time")
    np.savetxt(f"{out}.beats", times, "%.3f")


def librosa_hpss(song: str, _: Path) -> None:
    import librosa
    from librosa.effects import hpss

    audio, _rate = librosa.load(song, sr=16000)
    rest = hpss(audio, n_fft=4096, hop_length=2048)[1]
    hpss(rest, n_fft=512, hop_length=256)


if __name__ == "__main__":
    name, folder, *songs = sys.argv[1:]
    peers = {
        f.__name__: f
        for f in (melodia, melodia_guessing, swiftf0, basic_pitch, librosa_beats, librosa_hpss)
    }
    if songs[0] == "-o":
        peers[name](folder, Path(songs[1]).with_suffix(""))
    else:
        for path in songs:
            peers[name](path, Path(folder, Path(path).stem))
