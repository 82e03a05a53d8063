"""Training examples: stems mixed at random, through the effects of a production."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator
from scipy import signal

from experiments.training import studio
from experiments.training.clips import HOP, UNSURE
from experiments.training.score import SECONDS
from experiments.training.studio import gain
from meltk.types import RATE


@dataclass(frozen=True)
class Kind:
    """How the leads of one pool are used."""

    share: float  # of all examples
    sung: bool | None = False  # None where it is unknown
    shift: tuple[float, float] = (-2, 2)  # semitones
    own_backing: float = 0.0  # how often it keeps the backing that is in key and in time
    solo: float = 0.12  # how often it is alone, or nearly
    ensemble: float = 0.0  # how often others of its pool play under it
    wettest: float = -3.0  # dB of reverberation


KINDS = {
    "sung": Kind(share=0.25, sung=True, shift=(-4, 6), own_backing=0.45),
    "voices": Kind(share=0.08, sung=True, shift=(-3, 5), ensemble=0.05),
    "solfege": Kind(share=0.04, sung=True, shift=(-3, 4), solo=0.4),
    "resung": Kind(share=0.02, sung=True, wettest=0),
    "sung_covers": Kind(share=0.06, sung=True, own_backing=0.7, solo=0.08),
    "played_covers": Kind(share=0.265, own_backing=0.75, solo=0.04, wettest=-6),
    "low": Kind(share=0.05, shift=(-6, 5), solo=0.1, wettest=-5),
    "instruments": Kind(share=0.15, shift=(-11, 6), solo=0.1, ensemble=0.25, wettest=-8),
    "sampled": Kind(share=0.02, own_backing=0.35, solo=0.2),
    "synthesised": Kind(share=0.02, shift=(-0.4, 0.2), solo=0.6),
    "drones": Kind(share=0.01, shift=(-0.4, 0.4), solo=1, wettest=-12),
    "chorales": Kind(share=0.01, own_backing=1, solo=0),
    "none": Kind(share=0.025),  # accompaniment, drums or noise alone
}
# A user's own mixes, for fine-tuning. Their pool has a silent backing.
OWN = {"own": Kind(share=1, sung=None, own_backing=1, solo=1, wettest=-12)}
BACKINGS = {"sung": 0.6, "bands": 0.2, "sampled": 0.06, "played_covers": 0.14}
# A recorded backing, heard alone, often has a tune of its own that no label marks.
BACKINGS_ALONE = {"sung": 0.15, "bands": 0.3, "sampled": 0.55}
_RENDERED = round(100 * SECONDS)  # frames in each rendered piece
LEAD_IN = 48  # frames before the example, so that reverberation reaches into it
ONSET_WIDTH = 1.4  # frames: the standard deviation of the onset target


@dataclass
class Example:
    audio: np.ndarray
    labels: np.ndarray  # every 10 ms: Hz, onset and held, as in a clip
    level: float  # the RMS that the song around the example would have
    sung: bool | None


@dataclass(frozen=True)
class Excerpt:
    pool: str
    place: int  # frames
    speed: float


class Mixer:
    """Makes examples of `frames` x 10 ms from the pools that `stems` wrote.

    rests: how often the lead is silenced for a few seconds while its backing plays on.
    shares: those that differ from KINDS'. All are then scaled to add up to 1.
    """

    def __init__(
        self, folder: Path, frames: int, rests: float = 0.0, shares: Mapping[str, float] = {}
    ) -> None:
        self.rests = rests
        self.pools = {path.stem: dict(np.load(path)) for path in folder.glob("*.npz")}
        self.kinds = OWN if "own" in self.pools else _with_shares(shares)
        self.frames = frames + LEAD_IN
        self.samples = self.frames * HOP
        self.studio = studio.Studio(self.samples)

    def example(self, rng: Generator) -> Example:
        name = str(rng.choice(list(self.kinds), p=[kind.share for kind in self.kinds.values()]))
        kind = self.kinds[name]
        lead, labels = np.zeros(self.samples, np.float32), np.zeros((self.frames, 3))
        balance = gain(rng, -9, 7 if kind.sung else 5)
        if name == "none":
            backing = self._band(BACKINGS_ALONE, rng)
        else:
            excerpt = self._excerpt(name, kind.shift, rng)
            lead, labels = self._cut(excerpt, "lead"), self._labels(excerpt)
            if self.rests and rng.random() < self.rests:
                _insert_rest(lead, labels, rng)
            if rng.random() < kind.ensemble:
                backing, balance = self._lower_parts(name, labels, rng), gain(rng, -3, 3)
                backing = _brightened(backing, rng)
            elif rng.random() < kind.own_backing:
                backing = self._cut(excerpt, "backing")
            else:
                backing = self._band(BACKINGS, rng)
            if name == "chorales":
                backing, balance = _brightened(backing, rng), gain(rng, -2, 6)
            if kind.sung:
                lead, backing = self._with_company(lead, backing, labels, rng)
            lead = self.studio.produce(lead, kind.wettest, rng)
        backing = self.studio.colour(backing, gain(rng, -18, 0) * (rng.random() < 0.4), rng)
        if name != "none" and rng.random() < kind.solo:
            balance = gain(rng, -24, -9) * (rng.random() < 0.3)
        audio, level = lead + balance * backing, float(np.hypot(1, balance))
        if name == "none":
            audio, level = self._without_music(audio, level, rng), level * gain(rng, -8, 0)
        audio = self._recorded(audio, level, rng)
        level = _heard_level(audio, level, rng)
        return Example(
            audio[LEAD_IN * HOP :].astype(np.float32), labels[LEAD_IN:], level, kind.sung
        )

    def _excerpt(self, pool: str, shift: tuple[float, float], rng: Generator) -> Excerpt:
        """Choose a stretch that will be resampled to sound higher or lower."""
        frames = max(len(values) for values in self.pools[pool].values()) // HOP
        semitones = rng.uniform(*shift) * (1 if rng.random() < 0.65 else 0.3)
        if frames <= 2 * self.frames:
            raise SystemExit(f"the pool {pool} needs more than {self.frames / 50:.0f} s of audio")
        place = int(rng.integers(frames - 2 * self.frames))
        # A long example keeps to one rendered piece, and so to one lead.
        if 2 * self.frames > _RENDERED and frames % _RENDERED == 0:
            place -= place % _RENDERED
        return Excerpt(pool, place, 2 ** (semitones / 12))

    def _cut(self, e: Excerpt, stem: str) -> np.ndarray:
        audio = self.pools[e.pool][stem][e.place * HOP :][: int(self.samples * e.speed) + HOP]
        return soxr.resample(audio.astype(np.float32), RATE * e.speed, RATE, "LQ")[: self.samples]

    def _labels(self, e: Excerpt) -> np.ndarray:
        hz, onset, held = (
            self.pools[e.pool][name][e.place :][: 2 * self.frames]
            for name in ("hz", "onset", "held")
        )
        where = np.arange(self.frames) * e.speed
        nearest, before, after = (
            where.round().astype(int),
            *(hz[where.astype(int) + i] for i in (0, 1)),
        )
        glides = np.abs(after - before) < 0.08 * before
        pitch = e.speed * np.where(glides, before + where % 1 * (after - before), hz[nearest])
        away = np.arange(self.frames)[:, None] - np.flatnonzero(onset == 1) / e.speed
        bumps = np.exp(-0.5 * (away / ONSET_WIDTH) ** 2).max(axis=1, initial=0)
        return np.column_stack(
            [pitch, np.where(np.isnan(onset[nearest]), UNSURE, bumps), held[nearest]]
        )

    def _band(self, shares: dict[str, float], rng: Generator) -> np.ndarray:
        pool = str(rng.choice(list(shares), p=list(shares.values())))
        backing = self._cut(self._excerpt(pool, (-4, 4), rng), "backing")
        if rng.random() < 0.15:
            other = self._excerpt(str(rng.choice(["sampled", "bands"])), (-2, 2), rng)
            backing = 0.8 * (backing + gain(rng, -8, 0) * self._cut(other, "backing"))
        return backing

    def _lower_parts(self, pool: str, labels: np.ndarray, rng: Generator) -> np.ndarray:
        """Return up to three parts that stay under the lead; where it rests, they are unsure."""
        top, parts, wanted = labels[:, 0].copy(), list[np.ndarray](), rng.integers(1, 4)
        for _ in range(20):
            excerpt = self._excerpt(pool, KINDS[pool].shift, rng)
            hz = self._labels(excerpt)[:, 0]
            if len(parts) < wanted and ((top > 0) & (hz > 0.9 * top)).mean() < 0.02:
                parts.append(self._cut(excerpt, "lead"))
                labels[(top == 0) & (hz != 0)] = UNSURE
        return sum(parts, np.zeros(self.samples, np.float32))

    def _with_company(
        self, lead: np.ndarray, backing: np.ndarray, labels: np.ndarray, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Now and then, give a singer a second voice in harmony, or an instrument that fills in."""
        if rng.random() < 0.1:
            interval = 2 ** (rng.choice([-5, -4, -3, 3, 4, 5, 7]) / 12)
            lead = lead + gain(rng, -16, -6) * studio.transposed(lead, interval)
        if (labels[:, 0] > 0).mean() > 0.3 and rng.random() < 0.25:
            fill = self._excerpt(
                str(rng.choice(["played_covers", "sampled", "instruments"])), (-2, 2), rng
            )
            backing = 0.9 * (backing + gain(rng, -13, -2) * self._cut(fill, "lead"))
        return lead, backing

    def _without_music(self, audio: np.ndarray, level: float, rng: Generator) -> np.ndarray:
        chance = rng.random()
        if chance < 0.1:
            return self.studio.colour(self.studio.noise(rng), 0, rng) * level
        return self.studio.buzz(rng) * level * gain(rng, -25, 0) if chance < 0.22 else audio

    def _recorded(self, audio: np.ndarray, level: float, rng: Generator) -> np.ndarray:
        """Return the mix as a careless recording or a loud master would leave it."""
        if rng.random() < 0.05:  # a quiet passage beside a loud one
            ramp = np.clip((np.arange(self.samples) - rng.integers(self.samples)) / 800, 0, 1)
            audio = audio * gain(rng, -22, -8) ** ramp[:: rng.choice([-1, 1])]
        if rng.random() < 0.3:
            audio = audio + self.studio.noise(rng) * gain(rng, -55, -18)
        if rng.random() < 0.08:
            audio = audio + self.studio.buzz(rng) * gain(rng, -38, -12)
        if rng.random() < 0.1:
            audio = np.tanh(audio / (2.5 * level)) * (2.7 * level)
        if rng.random() < 0.02:
            audio = studio.lossy(audio, rng.uniform(0.6, 0.95))
        return audio


def _with_shares(changed: Mapping[str, float]) -> dict[str, Kind]:
    if unknown := set(changed) - set(KINDS):
        raise SystemExit(f"there is no pool {unknown.pop()}; there are {', '.join(KINDS)}")
    shares = {name: changed.get(name, kind.share) for name, kind in KINDS.items()}
    total = sum(shares.values())
    return {name: replace(kind, share=shares[name] / total) for name, kind in KINDS.items()}


def _brightened(parts: np.ndarray, rng: Generator) -> np.ndarray:
    """Often weaken the fundamentals of lower parts, whose octaves then sound above the tune."""
    if rng.random() < 0.3:
        return parts
    high_pass = signal.butter(rng.integers(1, 3), rng.uniform(250, 700), "highpass", fs=RATE)
    bright = signal.lfilter(*high_pass, parts)
    return (bright * parts.std() / (bright.std() + 1e-9)).astype(np.float32)


def _insert_rest(lead: np.ndarray, labels: np.ndarray, rng: Generator) -> None:
    """Silence the lead for up to 5 s, between two frames at which no note is cut in the middle."""
    hz, onset = labels[:, 0], labels[:, 1]
    breaks = np.r_[0, np.flatnonzero((hz == 0) | (onset > 0.9)), len(hz)]
    wanted = rng.uniform(-100, len(hz) - 100) + np.array([0, rng.uniform(40, 500)])
    first, last = breaks[np.abs(breaks - wanted[:, None]).argmin(axis=1)]
    if 10 < last - first < 700:
        edges = HOP * np.array([first - 2, first, last - 1, last])
        lead *= np.interp(np.arange(len(lead)), edges, [1, 0, 0, 1])
        labels[first:last] = 0
        labels[max(first - 4, 0) : first, 1] = 0
        labels[last - 4 : last, 1] = UNSURE


def _heard_level(audio: np.ndarray, usual: float, rng: Generator) -> float:
    """Return what `local_level` might find around an example: near its loudest second."""
    seconds = audio[-(len(audio) // RATE) * RATE :].reshape(-1, RATE)
    loudest = float(np.sqrt(np.square(seconds).mean(axis=1).max()))
    beside_louder = gain(rng, 3, 16) if rng.random() < 0.1 else 1
    return max(loudest, usual * gain(rng, -5, 1)) * gain(rng, -2, 2) * beside_louder
