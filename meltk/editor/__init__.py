"""Correcting a song's melody, bars, chords, words and sections: in a browser, or by a list."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from meltk import corrections
from meltk.bundle import Bundle
from meltk.corrections import Draft, Edit
from meltk.editor import bar_edits, flags, journal, replay, saved, section_edits, sound, version_1
from meltk.editor.edits import kind_of
from meltk.errors import MeltkError, UsageError
from meltk.io import readers, sources, unfinished
from meltk.io.files import PathLike
from meltk.options import EditOptions
from meltk.runtime import report
from meltk.stages import making, version_0_2
from meltk.stages.entry import load_bundle, upgraded
from meltk.stages.lyrics import lyrics, take_lyric_options
from meltk.stages.piece import piece_in


def correct(bundle: Bundle | PathLike, edits: Sequence[Edit] | Bundle | PathLike) -> Bundle:
    """Return the bundle with these corrections made and recorded.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    edits
        Corrections as docs/editor.md lists them; or a corrected bundle, its file or a file that the
        editor has saved, whose corrections are made again. Audio first goes through the stages
        that the corrected bundle records.

    Examples
    --------
    >>> lower = {"kind": "transpose", "start": 0, "end": 4, "semitones": -12}
    >>> meltk.correct("song.wav", [lower]).notes.keys.tolist()
    [52, 55, 57, 55, 52]
    """
    song = load_bundle(bundle)
    if not isinstance(edits, Bundle | str | os.PathLike):
        listed = [edits] if isinstance(edits, Mapping) else edits
        rows: list[dict[str, Any]] = [{"edit": edit} for edit in listed]
    elif isinstance(source := readers.annotation(edits), bytes):
        file = saved.decode(source, readers.display(edits))
        replay.say_if_another(song, file.source, file.song)
        rows = version_1.with_results(file.done, song := making.completed(song, "notes"))
    elif source.last("edit"):
        song = replay.prepared(song, source := upgraded(source))
        rows = [{"edit": c.edit, "result": c.result} for c in corrections.recorded(source)]
        rows = rows or [{"edit": edit} for edit in version_0_2.gestures(source.last("edit"))]
    else:
        raise MeltkError(f"{readers.display(edits)} records no corrections")
    kinds = {"beat" if "beats" in row.get("result", ()) else kind_of(row["edit"]) for row in rows}
    song = _for_the_page(song) if kinds & {"chord", *section_edits.KINDS} else song
    song = making.completed(song, *["beats"] * bool(kinds & bar_edits.KINDS.keys()), "notes")
    draft = Draft(song)
    for row in rows:
        journal.restored(draft, row)
    return draft.finished()


def edit(
    bundle: Bundle | PathLike,
    *,
    port: int = 0,
    browser: bool = True,
    fresh: bool = False,
    on_ready: Callable[[str], None] | None = None,
    on_finish: Callable[[Bundle], object] | None = None,
    **options: Unpack[EditOptions],
) -> Bundle:
    """Open the editor, wait until the user finishes, and return the corrected bundle.

    Parameters
    ----------
    bundle
        A bundle, or a file. The melody, notes, beats and chords are made if it lacks them.
    port
        Where to listen on this machine; 0 is any port that is free.
    browser
        Open the page in the browser.
    fresh
        Put aside the corrections that are saved for this song.
    on_ready
        Is given the page's address. By default, that is logged.
    on_finish
        Is given the result while the page is still open. If it raises a `MeltkError`, the page
        shows that, and the editor goes on. If it returns a text, the page names that as the file.
    **options
        Those of `write` for a lead sheet or MIDI, from which the page's fields start; and
        `lyrics` with its options, as for `stages.lyrics`.

    Examples
    --------
    >>> from urllib.request import urlopen
    >>> def press_finish(address):
    ...     urlopen(address + "finish", b"").read()
    >>> corrected = meltk.edit("song.wav", browser=False, on_ready=press_finish)
    """
    from meltk.editor.server import Editor

    if not 0 <= port < 2**16:
        raise UsageError(f"port {port} is out of range; give 0 to 65535")
    others: dict[str, Any] = dict(options)
    sung, given = take_lyric_options(others), flags.checked(others)
    song = sources.load(bundle, keep=True)
    song = lyrics(upgraded(song), **sung) if sung else song
    if not song.has("notes"):
        song = making.completed(_for_the_page(song), "notes")
    older, song = version_1.path_for(song), _in_readable_beats(_for_the_page(upgraded(song)))
    if song.end - song.start > sound.LONGEST_IN_FULL:
        song = replace(song, original=None)
    work = journal.Journal(song, saved.path_for(song), fresh, older, given)
    try:
        unfinished.handle_signals()  # the server's threads write files, and cannot do this
        editor = Editor(work, port, on_finish or (lambda _: None))
        threading.Thread(target=editor.server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            (on_ready or (lambda address: report.warn(f"the page is at {address}")))(editor.address)
            if browser:
                _open_browser(editor.address)
            while not editor.finished.wait(0.2):  # in steps, so that Ctrl-C works on Windows
                pass
        finally:
            editor.server.shutdown()
            editor.server.server_close()
        return work.result()
    finally:
        work.close()


def _for_the_page(song: Bundle) -> Bundle:
    """Add the beats and the chords. Notes that are there stay as they are."""
    plain = song.with_layer("notes", None)
    whole = making.completed(plain, "beats", "chords").with_layer("notes", song.notes)
    return whole if song.has("chords") else flags.as_implied(whole)


def _in_readable_beats(song: Bundle) -> Bundle:
    """The roll shows the score's bars, which may be at half or twice the tracked tempo."""
    return song.with_layer("beats", piece_in(song).beats)


def _open_browser(address: str) -> None:
    """Start it apart from our standard streams, where it would spoil a pipe or hold it open."""
    import subprocess
    import sys

    nowhere = subprocess.DEVNULL
    program = [sys.executable, "-I", "-c", "import sys, webbrowser; webbrowser.open(sys.argv[1])"]
    child = subprocess.Popen(
        [*program, address], stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True
    )
    threading.Thread(target=child.wait, daemon=True).start()
