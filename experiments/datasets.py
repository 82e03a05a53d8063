"""Lay a data set out for the rules: python -m experiments.datasets OUT FOLDER [HOW].

OUT/files gets the audio and OUT/references a NAME.txt for each. HOW is one of:

    DECIBELS       mix MIR-1K's stems with the voice at this level, and keep them in OUT/stems
    over FOLDER    mix each clip at 0 dB with the backings of this part of MIR-1K
    top            take the highest pitch of each multi-F0 reference
    marked MARK    take the references whose names end in MARK
    unmarked MARK  take the others
    suffixed END   take the references with this suffix
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import soundfile

import meltk
from experiments import mir1k
from meltk.evaluate import pairing
from meltk.export import text
from meltk.io import audio, readers
from meltk.types import RATE, hertz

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


def link_clips(folder: Path, out: Path, how: str | float | None = None, argument: str = "") -> None:
    mark = argument if how == "marked" else ""
    labels = pairing.walk(folder, (*pairing.ANNOTATIONS, ".mat"))
    labels = [path for path in labels if path.stem.endswith(mark)]
    labels = [path for path in labels if how != "unmarked" or not path.stem.endswith(argument)]
    labels = [path for path in labels if how != "suffixed" or path.suffix == argument]
    labels.sort(key=lambda path: path.stem.endswith("_MELODY2"))  # so that it wins
    references = {pairing.clip_name(path).removesuffix(mark or "-GTF0s"): path for path in labels}
    for song in pairing.walk(folder, audio.FORMATS):
        if label := references.get(name := pairing.clip_name(song)):
            (out / "files" / f"{name}{song.suffix}").symlink_to(song.resolve())
            (out / "references" / f"{name}.txt").write_bytes(_as_text(label))


def _as_text(label: Path) -> bytes:
    if label.suffix == ".mat":  # Bach10: voices x frames of MIDI numbers, from 23 ms on
        from scipy.io import loadmat

        notes = loadmat(label)["GTF0s"].T
        times = 0.023 + np.arange(len(notes)) / 100
        return text.multipitch(times, hertz(notes) * (notes > 0)).encode()
    if label.suffix.lower() == ".pv":
        return text.mirex(meltk.read_melody(label)).encode()
    return label.read_bytes()


def mix_clips(folder: Path, out: Path, decibels: float) -> None:
    (out / "stems").mkdir()
    for name, voice, backing, hz in mir1k.clips(folder):
        voice = voice * np.sqrt((backing @ backing) / (voice @ voice)) * 10 ** (decibels / 20)
        parts = {f"stems/{name}.voice": voice, f"stems/{name}.backing": backing}
        for path, samples in {**parts, f"files/{name}": voice + backing}.items():
            soundfile.write(out / f"{path}.wav", samples, RATE, "FLOAT")
        rows = np.column_stack([np.arange(len(hz)) / 100, hz])
        np.savetxt(out / "references" / f"{name}.txt", rows, "%.2f", "\t")


def put_over(backings: Path, out: Path) -> None:
    """Replace each linked clip with its mix. The backings run on from an even spread of starts."""
    band = [clip.backing for clip in mir1k.clips(backings)]
    links = sorted((out / "files").iterdir())
    if not band:
        raise missing(backings)
    for index, link in enumerate(links):
        lead, first = meltk.load(link).audio, index * len(band) // len(links)
        backing = np.resize(np.concatenate(band[first:] + band[:first]), len(lead))
        link.unlink()
        mix = lead * np.sqrt((backing @ backing) / (lead @ lead)) + backing
        soundfile.write(link.with_suffix(".wav"), mix, RATE, "FLOAT")


def keep_top_voice(out: Path) -> None:
    for path in (out / "references").iterdir():
        times, frames = readers.read_multipitch(path)
        rows = np.column_stack([times, [hz.max(initial=0) for hz in frames]])
        np.savetxt(path, rows, "%.3f", "\t")


def main(out: Path, folder: Path, how: str | float | None = None, argument: str = "") -> None:
    shutil.rmtree(out, ignore_errors=True)  # with every result that was made from the old clips
    for part in ("files", "references"):
        (out / part).mkdir(parents=True)
    if how in (None, "over", "top", "marked", "unmarked", "suffixed"):
        link_clips(folder, out, how, argument)
    else:
        mix_clips(folder, out, float(how))
    if how == "over":
        put_over(Path(argument), out)
    if how == "top":
        keep_top_voice(out)
    if not any((out / "files").iterdir()):
        raise missing(folder)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
    except meltk.MeltkError as error:
        sys.exit(str(error))
