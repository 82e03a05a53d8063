"""Lay a data set out for the rules: python -m experiments.datasets OUT FOLDER [HOW].

HOW is one of those that any study has (docs/studies.md), or one of these:

    DECIBELS                  mix MIR-1K's stems with the voice at this level
    stems [DECIBELS]          mix NAME.voice.flac and NAME.backing.flac, perhaps at this level
    over FOLDER               mix each clip at 0 dB with the backings of this part of MIR-1K
    beside FOLDER DECIBELS    mix each clip at this level with held notes from these samples

The first two keep the stems in OUT/stems.
"""

import sys
from pathlib import Path
from typing import TypeVar

import meltk
from experiments import mir1k, mixes
from meltk.studies import sets

Item = TypeVar("Item")
LABROSA = "LabROSA's melody page at Columbia University"
ORIGINS = {
    "adc2004": f"Unpack adc2004_full_set.zip, from {LABROSA}, there: NAME.wav and NAMEREF.txt.",
    "mirex05": f"Unpack mirex05TrainFiles.zip, from {LABROSA}, there: NAME.wav and NAMEREF.txt.",
    "bach10": "Unpack Duan and Pardo's Bach10 there: NAME.wav with NAME-GTF0s.mat or NAMEREF.txt.",
    "vocadito": "Unpack Bittner et al.'s vocadito, from Zenodo, there: NAME.wav and NAME_f0.csv.",
    "ssvd": "Put clips of SSVD v2.0 (Wang et al., with MusicYOLO) there: NAME.ogg and NAME.txt.",
    "gtzan": "Put GTZAN clips there, with their beats: NAME.ogg and NAME.beats.",
    "productions": "Put excerpts of DSD100 there: NAME.voice.flac and NAME.backing.flac.",
    "samples": "Put the single notes of tonejs-instruments there: tonejs_INSTRUMENT/KEY-N.ogg.",
    "mir1k": "Unpack Hsu and Jang's MIR-1K, from the MIR lab's corpus page, into the mir1k folder: "
    "stereo Wavfile/NAME.wav and PitchLabel/NAME.pv.",
}


def missing(folder: Path) -> SystemExit:
    known = [ORIGINS[part] for part in folder.parts[-2:] if part in ORIGINS]
    advice = known[-1] if known else "Put NAME.wav and NAMEREF.txt there."
    return SystemExit(f"{folder} holds no clips. {advice} Or set DATA=folder; see docs/data.md.")


def some(found: list[Item], folder: Path) -> list[Item]:
    if not found:
        raise missing(folder)
    return found


def main(out: Path, folder: Path, how: str | float | None = None, *arguments: str) -> None:
    if how == "stems":
        stems = some(list(mixes.productions(folder)), folder)
        sets.lay_out(out, mixes.with_stems(stems, *map(float, arguments)))
        return
    if how is not None and not str(how).isalpha():
        sets.lay_out(out, mixes.with_stems(some(list(mir1k.clips(folder)), folder), float(how)))
        return
    choice = () if how in (None, "over", "beside") else (str(how), *arguments)
    clips, layout = sets.find(folder, *choice)
    if not clips:
        raise missing(folder)
    if how == "over":
        backings = Path(arguments[0])
        files = mixes.over(clips, some([clip.backing for clip in mir1k.clips(backings)], backings))
    elif how == "beside":
        samples = Path(arguments[0])
        instruments = [some(notes, samples) for notes in mixes.steady_notes(samples)]
        files = mixes.beside(clips, instruments, float(arguments[1]))
    else:
        files = iter(sets.contents(clips, how == "top").items())
    sets.lay_out(out, files, layout)


def _step() -> None:
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
    except SystemExit as stop:
        raise meltk.MeltkError(str(stop)) from None


if __name__ == "__main__":
    from meltk_tools import shell

    shell.run_plain("meltk", _step)
