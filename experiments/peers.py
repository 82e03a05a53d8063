"""What the benchmark compares with, a process each: python -m experiments.peers NAME SONG..."""

import sys


def melodia(path: str) -> None:
    import essentia.standard

    essentia.standard.PredominantPitchMelodia()(essentia.standard.EqloudLoader(filename=path)())


def librosa_hpss(path: str) -> None:
    import librosa
    from librosa.effects import hpss

    audio, _ = librosa.load(path, sr=16000)
    _, rest = hpss(audio, n_fft=4096, hop_length=2048)
    hpss(rest, n_fft=512, hop_length=256)


if __name__ == "__main__":
    for song in sys.argv[2:]:
        {"melodia": melodia, "librosa": librosa_hpss}[sys.argv[1]](song)
