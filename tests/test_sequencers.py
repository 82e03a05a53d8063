"""Bars, tempos and tunings as sequencers and bands have them."""

import mido
import numpy as np
import pytest

import meltk
from meltk import Beats, stages
from meltk.theory import chord
from meltk.types import hertz
from tests import band
from tests.helpers import RATE, tone


def test_a_midi_files_ports_have_channels_of_their_own(tmp_path):
    file = mido.MidiFile()
    for port, name, key in ((0, "Melody", 72), (1, "Guitar", 48)):
        file.add_track(name).extend([mido.MetaMessage("midi_port", port=port)])
        file.tracks[-1] += [mido.Message("pitchwheel", pitch=8191)] * port
        file.tracks[-1] += [
            mido.Message("note_on", note=key),
            mido.Message("note_off", note=key, time=480),
        ]
    file.save(tmp_path / "x.mid")
    assert [meltk.read_notes(tmp_path / "x.mid", part=n).keys.tolist() for n in (1, 2)] == [
        [72],
        [50],
    ]


def test_a_tempo_map_without_notes_gives_beats(bundle, tmp_path, caplog):
    file = mido.MidiFile()
    file.add_track().extend(
        [
            mido.MetaMessage("time_signature", numerator=3),
            mido.MetaMessage("set_tempo", tempo=400_000, time=3 * 480),
            mido.MetaMessage("marker", text="end", time=3 * 480),
        ]
    )
    file.save(tmp_path / "x.mid")
    assert stages.beats(bundle, beats=tmp_path / "x.mid").beats.downbeats.tolist() == [0, 1.5, 2.7]
    assert not caplog.text


def test_beats_without_a_number_leave_the_others_their_places(bundle, tmp_path):
    places = ["New Point", "New Point", 1, 2, "", 4, 1, 2, 3, 4, 1, 2]
    (tmp_path / "x.txt").write_text("".join(f"{i / 4}\t{n}\n" for i, n in enumerate(places)))
    assert stages.beats(bundle, beats=tmp_path / "x.txt").beats.numbers.tolist() == [3, 4, 1, 2] * 3


def tempos(path):
    return [mido.tempo2bpm(m.tempo) for m in mido.MidiFile(path) if m.type == "set_tempo"]


@pytest.mark.parametrize("silence", [0.15, 0.8, 3])
def test_a_steady_song_opens_at_its_tempo_and_keeps_it(tmp_path, silence):
    audio, times = band.groove([0.6] * 48)
    song = stages.beats(meltk.load(np.r_[np.zeros(round(silence * RATE)), audio], RATE))
    meltk.write(song, tmp_path / "x.mid", chords=True)
    found = tempos(tmp_path / "x.mid")
    assert len(found) <= 4
    assert found[0] == pytest.approx(100, abs=1)
    written = stages.beats(song, beats=tmp_path / "x.mid").beats.times
    assert np.abs(times[:, None] + silence - written).min(axis=1).max() < 0.04


def test_given_beats_keep_every_tempo(tracked, tmp_path):
    times = np.cumsum([0.5, 0.51, 0.5, 0.49, 0.5, 0.52, 0.5])
    meltk.write(stages.beats(tracked, beats=Beats(times, np.arange(7) % 4 + 1)), tmp_path / "x.mid")
    written = stages.beats(tracked, beats=tmp_path / "x.mid").beats.times
    assert np.abs(times[:, None] - written).min(axis=1).max() < 1e-3


def test_at_half_the_networks_tempo_a_bar_lasts_as_long_as_a_chord():
    audio, _ = band.groove([60 / 56] * 24)
    beats = meltk.extract_beats(audio, RATE, tempo=56)
    assert (beats.metre, np.median(np.diff(beats.downbeats)).round(1)) == ("4/4", 4.3)


@pytest.mark.parametrize("groups", [(2, 2, 3), (3, 2)])
def test_a_bar_of_grouped_eighths_is_one_bar(groups):
    audio, _ = band.groove([0.25 * size for size in groups] * 10, len(groups), eighths=1)
    hat = 0.1 * np.diff(np.random.default_rng(0).normal(size=641)) * np.linspace(1, 0, 640)
    for eighth in range(10 * sum(groups)):
        audio[round((0.2 + eighth / 4) * RATE) :][:640] += hat
    beats = meltk.extract_beats(audio, RATE, metre=f"{sum(groups)}/8")
    assert np.median(np.diff(beats.downbeats)) == pytest.approx(sum(groups) / 4, abs=0.03)


@pytest.mark.parametrize(("off", "bend"), [(-50, 0), (-53, 0), (47, 0), (-32, -25), (32, 25)])
def test_the_tune_and_the_chords_of_a_detuned_band_are_in_one_key(off, bend):
    """The band is `off` cents from A = 440 Hz, and the lead `bend` cents from the band."""
    audio, times = band.groove([0.6] * 16)
    keys = np.array([72, 76, 79, 76, 77, 81, 77, 72, 74, 79, 71, 74, 76, 79, 76, 72])
    for time, key in zip(times, keys, strict=True):
        vibrato = 0.1 * np.sin(np.arange(RATE // 2) / 450)
        audio[round(time * RATE) :][: RATE // 2] += 2 * tone(hertz(key + bend / 100 + vibrato))
    song = stages.notes(stages.chords(meltk.load(audio, round(RATE * 2 ** (off / 1200)))))
    middles = (times + 0.25) / 2 ** (off / 1200)
    (shift,) = {*(song.notes.keys[np.searchsorted(song.notes.onsets, middles) - 1] - keys)}
    roots = [chord.parse(label).root * 7 % 12 for label in song.chords.at(middles)]
    assert roots == [(root + shift) % 12 for root in np.repeat([0, 5, 7, 0], 4)]
