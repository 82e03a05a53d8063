"""The installed fonts that have a text's characters, through matplotlib."""

import contextlib

from meltk.runtime import report
from meltk.runtime.spelling import flag


def families_for(text: str) -> list[str]:
    """Return font families that between them have every character; say so if none has some."""
    from matplotlib import font_manager

    def lacks(path: str, characters: set[str]) -> set[str]:
        return {c for c in characters if not font_manager.get_font(path).get_char_index(ord(c))}

    usual = font_manager.FontProperties()
    families, missing = usual.get_family(), lacks(font_manager.findfont(usual), set(text))
    # matplotlib's own list of fonts is a cache, which misses those installed since.
    installed = font_manager.findSystemFonts() if missing else []
    for path in sorted(installed, key=lambda path: ("Regular" not in path, path)):
        with contextlib.suppress(RuntimeError, OSError, ValueError, NotImplementedError):
            if missing and (rest := lacks(path, missing)) != missing:
                font_manager.fontManager.addfont(path)
                families, missing = [*families, font_manager.get_font(path).family_name], rest
    if missing:
        advice = f", or give {flag('title')}" if len(missing) < 20 else ""
        report.warn(f"no installed font has {''.join(sorted(missing)[:20])}; install one{advice}")
    return list(families)
