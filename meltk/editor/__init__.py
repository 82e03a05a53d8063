"""Correcting a melody: in a browser, or from a list of edits."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

from meltk import stages
from meltk.bundle import Bundle
from meltk.editor import journal, sound
from meltk.editor.edits import Draft, Edit
from meltk.errors import MeltkError, UsageError
from meltk.io import sources
from meltk.io.files import PathLike
from meltk.runtime import report


def correct(bundle: Bundle | PathLike, edits: Sequence[Edit] | Bundle | PathLike) -> Bundle:
    """Return the bundle with these corrections made and recorded.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    edits
        Corrections as docs/editor.md lists them; or a corrected bundle or its file, whose
        corrections are made again.

    Examples
    --------
    >>> lower = {"kind": "transpose", "start": 0, "end": 4, "semitones": -12}
    >>> meltk.correct("song.wav", [lower]).notes.keys.tolist()
    [52, 55, 57, 55, 52]
    """
    if not isinstance(edits, list | tuple):
        records = [r for r in sources.load(edits).meta["stages"] if r["stage"] == "edit"]  # type: ignore[arg-type]
        if not records:
            raise MeltkError(f"{sources.display(edits)} records no corrections")
        edits = [edit for record in records for edit in record["parameters"].get("edits", [])]
    draft = Draft(_with_notes(sources.load(bundle)))
    for edit in edits:
        draft.apply(edit)
    return journal.finished(draft, [*edits])


def edit(
    bundle: Bundle | PathLike,
    *,
    port: int = 0,
    browser: bool = True,
    fresh: bool = False,
    on_ready: Callable[[str], None] | None = None,
    on_finish: Callable[[Bundle], None] | None = None,
) -> Bundle:
    """Open the editor, wait until the user finishes, and return the corrected bundle.

    Parameters
    ----------
    bundle
        A bundle, or a file. The melody, the notes and the beats are made if it lacks them.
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
        shows that, and the editor goes on.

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
    song = _with_notes(sources.load(bundle, keep=True))
    if song.end - song.start > sound.LONGEST_IN_FULL:
        song = replace(song, original=None)
    song = song if song.beats is not None else stages.beats(song)
    work = journal.Journal(song, journal.path_for(song), fresh)
    try:
        editor = Editor(work, port, on_finish or (lambda _: None))
        threading.Thread(target=editor.server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            (on_ready or (lambda address: report.note(f"the page is at {address}")))(editor.address)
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


def _with_notes(bundle: Bundle) -> Bundle:
    return bundle if bundle.notes is not None else stages.notes(bundle)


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
