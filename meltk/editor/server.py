"""The page's server. It answers only this machine, and only under the secret in its address."""

import json
import re
import secrets
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import bottle

from meltk.bundle import Bundle
from meltk.editor import lines, pictures, transport
from meltk.editor.journal import Journal
from meltk.editor.section_edits import sections_of
from meltk.editor.sound import Sounds
from meltk.editor.state import State, engraved
from meltk.errors import MeltkError
from meltk.export import FORMATS, Format, writers
from meltk.runtime import spelling

_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = [
    ("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"),
    ("Cache-Control", "no-store"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
]
_LONGEST_WAIT = 5.0  # seconds; a browser has only six connections, which many tabs would hold
# The exports that are more than a format's name: a format, and its options.
_EXPORTS = {"quantized": ("midi", {"quantize": True}), "accompanied": ("midi", {"chords": True})}


class Editor:
    """Serves one song until the user finishes."""

    def __init__(self, journal: Journal, port: int, on_finish: Callable[[Bundle], object]) -> None:
        self.journal, self.on_finish = journal, on_finish
        self.finished, self._lock = threading.Event(), threading.Condition()
        self._is_written = False
        self._written_to: object = None
        self._secret, self._at_shell = secrets.token_urlsafe(24), spelling.at_shell.get()
        bundle = journal.draft.bundle
        self._pictures, self._sounds = pictures.Pictures(bundle), Sounds(bundle)
        self._state = State(journal)
        # These two calls load the kernels, so that the first edit is quick.
        lines.ranked(bundle, slice(0, 2), 1)
        lines.within(bundle, slice(0, 2), 100, 200)
        self._app = bottle.Bottle()
        self._app.default_error_handler = lambda error: str(error.status)
        self._app.get("/", callback=lambda: self._static("index.html"))
        self._app.get(r"/<name:re:[a-z]+\.(?:css|js)>", callback=self._static)
        self._app.get("/song", callback=self._song)
        self._app.get("/after/<revision:int>", callback=self._await_change)
        self._app.get("/score", callback=self._score)
        self._app.get("/sections", callback=self._sections)
        self._app.get("/<name:re:song|lead|backing>.wav", callback=self._sound)
        self._app.post("/stems", callback=self._separate)
        tile = "/tiles/<kind:re:spectrogram|salience>/<level:int>/<index:int>"
        self._app.get(tile, callback=self._tile)
        self._app.get("/export/<name:re:[a-z]+>", callback=self._export)
        self._app.post("/<action:re:edit|undo|redo>", callback=self._change)
        self._app.post("/finish", callback=self._finish)
        try:
            self.server = transport.listening(port, self._guarded)
        except (OSError, OverflowError):
            raise MeltkError(f"cannot listen on port {port}; give another, or 0 for any") from None
        self.address = f"http://127.0.0.1:{self.server.server_port}/{self._secret}/"

    def _guarded(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        hosts = [f"{name}:{self.server.server_port}" for name in ("127.0.0.1", "localhost")]
        origin = f"http://{environ.get('HTTP_HOST')}"
        secret, slash, rest = environ["PATH_INFO"][1:].partition("/")
        allowed = environ.get("HTTP_HOST") in hosts and environ.get("HTTP_ORIGIN", origin) == origin
        knows_secret = secrets.compare_digest(secret.encode(), self._secret.encode())
        if not (allowed and slash and knows_secret):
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
        with self._lock:
            return self._state.whole()

    def _await_change(self, revision: int) -> dict[str, Any]:
        """Answer once the song is past this revision. If we die, the waiting tab sees it."""
        with self._lock:
            self._lock.wait_for(lambda: self._state.revision != revision, _LONGEST_WAIT)
            return {"revision": self._state.revision}

    def _score(self) -> dict[str, Any]:
        with self._lock:
            bundle, revision = self.journal.result(), self._state.revision
        try:
            return engraved(bundle) | {"revision": revision}
        except MeltkError as error:
            return _refusal(error)

    def _sections(self) -> dict[str, Any]:
        with self._lock:
            bundle, revision = self.journal.result(), self._state.revision
        return {"sections": sections_of(bundle), "revision": revision}

    def _change(self, action: str) -> dict[str, Any]:
        body = transport.body()  # before the lock, which a stalled request must not hold
        with self._lock:
            try:
                if self._is_written:
                    raise MeltkError("the editor has finished")
                self._lock.notify_all()  # they wake when the lock is free
                if action == "edit":
                    return self._state.after(self.journal.apply(_edit_in(body)))
                step = self.journal.undo if action == "undo" else self.journal.redo
                return self._state.after(step())
            except MeltkError as error:
                return _refusal(error)

    def _separate(self) -> dict[str, Any]:
        with self._lock:
            bundle = self.journal.draft.now
        try:
            return {"version": self._sounds.separate(bundle)}
        except MeltkError as error:
            return _refusal(error)

    def _sound(self, name: str) -> Iterable[bytes]:
        wave = self._sounds.waves.get(name) or bottle.abort(404)
        size, response = wave.size, bottle.response
        asked = next(bottle.parse_range_header(bottle.request.get_header("Range", ""), size), None)
        start, end = asked or (0, size)
        if asked:
            response.status = 206
            response.set_header("Content-Range", f"bytes {start}-{end - 1}/{size}")
        response.content_type, response.content_length = "audio/wav", end - start
        response.set_header("Accept-Ranges", "bytes")
        return wave.between(start, end)

    def _tile(self, kind: str, level: int, index: int) -> bytes:
        if not (0 <= level < pictures.LEVELS and 0 <= index < 10**6):
            bottle.abort(404)
        bottle.response.content_type = "application/octet-stream"
        return self._pictures.tile(kind, level, index)

    def _export(self, name: str) -> Any:
        if name not in (*FORMATS, *_EXPORTS):
            bottle.abort(404)
        asked, options = _EXPORTS.get(name, (name, {}))
        chosen = Format.choose(asked, "-", options)
        with self._lock:
            bundle = self.journal.result()
        try:
            data = bytes(writers.of_bundle(chosen, bundle))
        except MeltkError as error:
            return _refusal(error)
        stem = re.sub(r'[\x00-\x1f\\/"\ud800-\udfff]', "_", Path(bundle.source).stem)
        bottle.response.content_type = "application/octet-stream"
        quoted = quote(stem + chosen.suffix, safe="")
        bottle.response.set_header("Content-Disposition", f"attachment; filename*=UTF-8''{quoted}")
        return data

    def _finish(self) -> Any:
        with self._lock:
            try:
                if not self._is_written:
                    self._written_to = self.on_finish(self.journal.result())
                    self._is_written = True
            except MeltkError as error:
                return _refusal(error)
            except BrokenPipeError:
                return _refusal(
                    MeltkError("the next command in the pipe has gone; export from here")
                )

        named = isinstance(self._written_to, str)
        body = json.dumps({"file": self._written_to} if named else {}).encode()

        def answer() -> Iterable[bytes]:
            try:
                yield body
            finally:  # only once the page has its answer
                self.finished.set()

        bottle.response.content_type, bottle.response.content_length = "application/json", len(body)
        return answer()


def _edit_in(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise MeltkError("the edit is not JSON") from None


def _refusal(error: MeltkError) -> dict[str, Any]:
    bottle.response.status = 400
    return {"error": str(error)}
