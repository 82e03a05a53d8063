"""Lay a data set out for the rules: python -m experiments.datasets OUT FOLDER [HOW].

HOW is one of those that any study has (docs/studies.md), or one of these:

    DECIBELS       mix MIR-1K's stems with the voice at this level, and keep them in OUT/stems
    over FOLDER    mix each clip at 0 dB with the backings of this part of MIR-1K
"""

import io
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

import meltk
from experiments import mir1k
from meltk.studies import sets
from meltk.types import RATE, Vector

Files = Iterator[tuple[str, sets.Content]]
LABROSA = "LabROSA's melody page at Columbia University"
ORIGINS = {
    "adc2004": f"Unpack adc2004_full_set.zip, from {LABROSA}, there: NAME.wav and NAMEREF.txt.",
    "mirex05": f"Unpack mirex05TrainFiles.zip, from {LABROSA}, there: NAME.wav and NAMEREF.txt.",
    "bach10": "Unpack Duan and Pardo's Bach10 there: NAME.wav with NAME-GTF0s.mat or NAMEREF.txt.",
    "vocadito": "Unpack Bittner et al.'s vocadito, from Zenodo, there: NAME.wav and NAME_f0.csv.",
    "ssvd": "Put clips of SSVD v2.0 (Wang et al., with MusicYOLO) there: NAME.ogg and NAME.txt.",
    "gtzan": "Put GTZAN clips there, with their beats: NAME.ogg and NAME.beats.",
    "mir1k": "Unpack Hsu and Jang's MIR-1K, from the MIR lab's corpus page, into the mir1k folder: "
    "stereo Wavfile/NAME.wav and PitchLabel/NAME.pv.",
}


def missing(folder: Path) -> SystemExit:
    known = [ORIGINS[part] for part in folder.parts[-2:] if part in ORIGINS]
    advice = known[-1] if known else "Put NAME.wav and NAMEREF.txt there."
    return SystemExit(f"{folder} holds no clips. {advice} Or set DATA=folder; see docs/data.md.")


def _wav(samples: Vector) -> bytes:
    """libsndfile would date the file, so that no two runs gave the same bytes."""
    from scipy.io import wavfile

    wavfile.write(buffer := io.BytesIO(), RATE, samples.astype(np.float32))
    return buffer.getvalue()


def mixed(folder: Path, decibels: float) -> Files:
    name = None
    for name, voice, backing, hz in mir1k.clips(folder):
        voice = voice * np.sqrt((backing @ backing) / (voice @ voice)) * 10 ** (decibels / 20)
        yield f"stems/{name}.voice.wav", _wav(voice)
        yield f"stems/{name}.backing.wav", _wav(backing)
        yield f"files/{name}.wav", _wav(voice + backing)
        rows = (f"{frame / 100:.2f}\t{pitch:.2f}\n" for frame, pitch in enumerate(hz))
        yield f"references/{name}.txt", "".join(rows).encode()
    if name is None:
        raise missing(folder)


def over(clips: Mapping[str, sets.Clip], backings: Path) -> Files:
    """The backings run on from an even spread of starts."""
    if not (band := [clip.backing for clip in mir1k.clips(backings)]):
        raise missing(backings)
    for index, (name, clip) in enumerate(
        sorted(clips.items(), key=lambda item: item[1].audio.name)
    ):
        lead, first = meltk.load(clip.audio).audio, index * len(band) // len(clips)
        backing = np.resize(np.concatenate(band[first:] + band[:first]), len(lead))
        yield (
            f"files/{name}.wav",
            _wav(lead * np.sqrt((backing @ backing) / (lead @ lead)) + backing),
        )
        yield f"references/{name}.txt", sets.as_text(clip.reference)


def main(out: Path, folder: Path, how: str | float | None = None, argument: str = "") -> None:
    if how is not None and not str(how).isalpha():
        sets.lay_out(out, mixed(folder, float(how)))
        return
    choice = () if how in (None, "over") else (str(how), argument)
    clips, layout = sets.find(folder, *choice)
    if not clips:
        raise missing(folder)
    files = (
        over(clips, Path(argument)) if how == "over" else sets.contents(clips, how == "top").items()
    )
    sets.lay_out(out, files, layout)


def _step() -> None:
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
    except SystemExit as stop:
        raise meltk.MeltkError(str(stop)) from None


if __name__ == "__main__":
    from meltk_tools import shell

    shell.run_plain("meltk", _step)
