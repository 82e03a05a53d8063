"""The page's server. It answers only this machine, and only under the secret in its address."""

import json
import re
import secrets
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from socketserver import ThreadingMixIn
from typing import Any
from urllib.parse import quote
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import bottle
import numpy as np

from meltk.bundle import Bundle
from meltk.editor import lines, pictures
from meltk.editor.journal import Journal
from meltk.editor.sound import Wave
from meltk.errors import MeltkError
from meltk.io.export import FORMS, Form
from meltk.notes.key import Key
from meltk.runtime import spelling
from meltk.types import semitones

_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = [
    ("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"),
    ("Cache-Control", "no-store"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
]
_MOST_BYTES = 2**21  # of a request


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads, block_on_close, request_queue_size = True, False, 64

    def handle_error(self, *_: Any) -> None:
        """Say nothing: a browser drops connections whenever it seeks or reloads."""


class _Handler(WSGIRequestHandler):
    def log_message(self, *_: Any, **__: Any) -> None:
        pass


class Editor:
    """Serves one song until the user finishes."""

    def __init__(self, journal: Journal, port: int, on_finish: Callable[[Bundle], None]) -> None:
        self.journal, self.on_finish = journal, on_finish
        self.finished, self._lock = threading.Event(), threading.Lock()
        self._secret, self._at_shell = secrets.token_urlsafe(24), spelling.at_shell.get()
        bundle = journal.draft.bundle
        self._pictures, self._wave = pictures.Pictures(bundle), Wave(bundle)
        self._doubts, self._revision = lines.doubts(bundle), 0
        # These two calls load the kernels, so that the first edit is quick.
        lines.ranked(bundle, slice(0, 2), 1)
        lines.within(bundle, slice(0, 2), 100, 200)
        self._app = bottle.Bottle()
        self._app.default_error_handler = lambda error: str(error.status)
        self._app.get("/", callback=lambda: self._static("index.html"))
        self._app.get(r"/<name:re:[a-z]+\.(?:css|js)>", callback=self._static)
        self._app.get("/song", callback=self._song)
        self._app.get("/song.wav", callback=self._sound)
        self._app.get(
            "/tiles/<kind:re:spectrogram|salience>/<level:int>/<index:int>", callback=self._tile
        )
        self._app.get("/export/<name:re:[a-z]+>", callback=self._export)
        self._app.post("/<action:re:edit|undo|redo>", callback=self._change)
        self._app.post("/finish", callback=self._finish)
        try:
            self.server = make_server("127.0.0.1", port, self._guarded, _Server, _Handler)
        except (OSError, OverflowError):
            raise MeltkError(f"cannot listen on port {port}; give another, or 0 for any") from None
        self.address = f"http://127.0.0.1:{self.server.server_port}/{self._secret}/"

    def _guarded(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        hosts = [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        origin = f"http://{environ.get('HTTP_HOST')}"
        secret, slash, rest = environ["PATH_INFO"][1:].partition("/")
        allowed = environ.get("HTTP_HOST") in hosts and environ.get("HTTP_ORIGIN", origin) == origin
        if not (
            allowed and slash and secrets.compare_digest(secret.encode(), self._secret.encode())
        ):
            start_response("403 Forbidden", [("Content-Type", "text/plain"), *_HEADERS])
            return [b"Open the address that meltk-edit has shown.\n"]
        spelling.at_shell.set(self._at_shell)
        environ["PATH_INFO"] = f"/{rest}"
        return self._app(
            environ, lambda status, headers, *e: start_response(status, headers + _HEADERS, *e)
        )

    def _static(self, name: str) -> bytes:
        if not (path := _PAGE / name).is_file():
            bottle.abort(404)
        bottle.response.content_type = f"{_TYPES[path.suffix]}; charset=utf-8"
        return path.read_bytes()

    def _song(self) -> dict[str, Any]:
        bundle = self.journal.draft.bundle
        beats, notes = bundle.beats, self.journal.draft.notes
        with self._lock:
            return self._state(slice(0, None)) | {
                "title": bundle.source,
                "start": bundle.start,
                "end": bundle.end,
                "hop": bundle.hop,
                "flats": Key.of(notes).sharps < 0,
                "beats": np.column_stack([beats.times, beats.numbers]).tolist() if beats else [],
                "steady": bool(beats and beats.steady),
                "lines": lines.COUNT,
                "tiles": {
                    "lowest": pictures.LOWEST - 0.5 / pictures.PER_KEY,
                    "keys": pictures.HIGHEST - pictures.LOWEST,
                    "rows": pictures.ROWS,
                    "columns": pictures.COLUMNS,
                    "step": pictures.STEP,
                    "levels": pictures.LEVELS,
                },
            }

    def _state(self, rows: slice) -> dict[str, Any]:
        """Return these frames in whole cents, negative where unvoiced; and all that is small."""
        melody, notes = self.journal.draft.melody, self.journal.draft.notes
        pitch = melody.pitch[rows]
        cents = np.round(100 * semitones(np.maximum(pitch, 9))).astype(int) * (pitch > 0)
        spans = np.array(
            [(e["start"], e["end"]) for e in self.journal.done if "start" in e and "end" in e]
        )
        spans = spans.reshape(-1, 2)
        middles = self._doubts.mean(axis=1, keepdims=True)
        seen = ((spans[:, 0] <= middles) & (middles <= spans[:, 1])).any(axis=1)
        return {
            "revision": self._revision,
            "first": rows.start,
            "cents": np.where(melody.voiced[rows], cents, -cents).tolist(),
            "notes": np.column_stack([notes.onsets, notes.offsets, notes.keys]).tolist(),
            "doubts": self._doubts[~seen].round(3).tolist(),
            "done": len(self.journal.done),
            "undone": len(self.journal.undone),
        }

    def _change(self, action: str) -> dict[str, Any]:
        if not 0 <= bottle.request.content_length <= _MOST_BYTES:
            bottle.abort(413)
        with self._lock:
            try:
                if self.finished.is_set():
                    raise MeltkError("the editor has finished")
                if action == "edit":
                    rows = self.journal.apply(_edit_in(bottle.request.body.read()))
                else:
                    rows = self.journal.undo() if action == "undo" else self.journal.redo()
            except MeltkError as error:
                return _refusal(error)
            self._revision += 1
            return self._state(rows)

    def _sound(self) -> Iterable[bytes]:
        size, response = self._wave.size, bottle.response
        asked = next(bottle.parse_range_header(bottle.request.get_header("Range", ""), size), None)
        start, end = asked or (0, size)
        if asked:
            response.status = 206
            response.set_header("Content-Range", f"bytes {start}-{end - 1}/{size}")
        response.content_type, response.content_length = "audio/wav", end - start
        response.set_header("Accept-Ranges", "bytes")
        return self._wave.between(start, end)

    def _tile(self, kind: str, level: int, index: int) -> bytes:
        if not (0 <= level < pictures.LEVELS and 0 <= index < 10**6):
            bottle.abort(404)
        bottle.response.content_type = "application/octet-stream"
        return self._pictures.tile(kind, level, index)

    def _export(self, name: str) -> Any:
        if name not in (*FORMS, "quantized"):
            bottle.abort(404)
        form = (
            Form.choose("midi", "-", {"quantize": True})
            if name == "quantized"
            else Form.choose(name, "-", {})
        )
        with self._lock:
            bundle = self.journal.result()
        try:
            data = bytes(form.of_bundle(bundle))
        except MeltkError as error:
            return _refusal(error)
        stem = re.sub(r'[\x00-\x1f\\/"\ud800-\udfff]', "_", Path(bundle.source).stem)
        bottle.response.content_type = "application/octet-stream"
        bottle.response.set_header(
            "Content-Disposition",
            f"attachment; filename*=UTF-8''{quote(stem + form.suffix, safe='')}",
        )
        return data

    def _finish(self) -> Any:
        with self._lock:
            try:
                if not self.finished.is_set():
                    self.on_finish(self.journal.result())
            except MeltkError as error:
                return _refusal(error)
            except BrokenPipeError:
                return _refusal(
                    MeltkError("the next command in the pipe has gone; export from here")
                )

        def answer() -> Iterable[bytes]:
            try:
                yield b"{}"
            finally:  # only once the page has its answer
                self.finished.set()

        bottle.response.content_type, bottle.response.content_length = "application/json", 2
        return answer()


def _edit_in(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise MeltkError("the edit is not JSON") from None


def _refusal(error: MeltkError) -> dict[str, Any]:
    bottle.response.status = 400
    return {"error": str(error)}
