"""Print a checksum that changes whenever some files may have: python watch.py WORD...

Each word that names a file or a folder counts with all below it; the others count as text. The word
--code stands for meltk and its plug-ins, and --stage=TEXT for the words of a stage. make runs this
at every start, so it imports nothing of meltk's and reads no file's content. The steps that it sets
off compare contents.
"""

import hashlib
import os
import sys
from collections.abc import Iterator

_GROUPS = "meltk.candidates", "meltk.trackers", "meltk.separations", "meltk.beats"


def code() -> list[str]:
    from importlib.metadata import entry_points
    from importlib.util import find_spec

    installed = entry_points()
    plugins = set()
    for entry in (entry for group in _GROUPS for entry in installed.select(group=group)):
        listed = (entry.dist and entry.dist.read_text("top_level.txt")) or ""
        plugins |= {entry.module.partition(".")[0], *listed.split()}
    specs = filter(None, map(find_spec, ["meltk", "meltk_tools", *sorted(plugins)]))
    return [
        path for spec in specs for path in spec.submodule_search_locations or [str(spec.origin)]
    ]


def stamps(path: str, above: tuple[tuple[int, int], ...] = ()) -> Iterator[object]:
    """above: the folders on the way here, so that a link to one of them is not followed."""
    yield path
    try:
        status = os.stat(path)
        if not os.path.isdir(path):
            yield status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
        elif (folder := (status.st_dev, status.st_ino)) not in above:
            for name in sorted(os.listdir(path)):
                if not name.startswith((".", "__pycache__")):
                    yield from stamps(os.path.join(path, name), (*above, folder))
    except OSError:
        yield None


def paths(word: str) -> list[str]:
    if word == "--code":
        return code()
    if word.startswith("--stage="):
        import shlex

        lexer = shlex.shlex(word.partition("=")[2], posix=True, punctuation_chars="|")
        lexer.whitespace_split, lexer.commenters = True, ""
        try:
            return [path for argument in [*lexer][1:] for path in paths(argument)]
        except ValueError:  # the stage's own step says what is wrong
            return []
    path = word.partition("=")[2] if word.startswith("--") else word
    if "{}" not in path:  # which stands for each clip's name
        return [path]
    import glob

    return sorted(glob.glob(glob.escape(path).replace("{}", "*")))


if __name__ == "__main__":
    seen = [stamp for word in sys.argv[1:] for path in paths(word) for stamp in stamps(path)]
    print(hashlib.sha256(ascii([sys.argv[1:], seen]).encode()).hexdigest())
