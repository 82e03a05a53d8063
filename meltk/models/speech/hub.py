"""A model's folder: the user's own, or one that is fetched from the hub once and then kept."""

import contextlib
import importlib.util
import logging
import os
from collections.abc import Iterator
from pathlib import Path

from meltk.errors import MeltkError
from meltk.runtime import report
from meltk.runtime.spelling import flag

_EXTRA = "huggingface_hub", "num2words", "safetensors", "torch", "transformers"
_SETTINGS = ["*.json", "merges.txt", "*.model"]
_WEIGHTS = (
    ["model.safetensors", "model-*.safetensors"],
    ["pytorch_model*.bin"],
)  # the first is safer


def is_installed() -> bool:
    return all(map(importlib.util.find_spec, _EXTRA))


def check_installed(task: str) -> None:
    if not is_installed():
        raise MeltkError(
            f"{task} needs meltk's lyrics extra; install it with pip install 'meltk[lyrics]', "
            "or in meltk's folder with pip install '.[lyrics]'"
        )


def on_disk(name: str) -> Path | None:
    """Return the model's folder, if it needs no download."""
    if os.path.isdir(name):
        return Path(name)
    from huggingface_hub import try_to_load_from_cache

    with contextlib.suppress(ValueError, OSError):
        config = try_to_load_from_cache(name, "config.json")
        if isinstance(config, str) and _is_whole(folder := Path(config).parent):
            return folder
    return None


def folder_of(name: str, option: str = "model") -> Path:
    """option: the one by which a user names this model."""
    if os.path.exists(name) and not os.path.isfile(os.path.join(name, "config.json")):
        raise MeltkError(f"{flag(option, name)} is no model's folder: it has no config.json")
    return on_disk(name) or _fetched(name, option)


def _is_whole(folder: Path) -> bool:
    """A download that was cut short leaves only some of the files."""
    weights = [pattern for kind in _WEIGHTS for pattern in kind]
    kinds = weights, ["*processor_config.json"], ["vocab.json", "tokenizer.json"]
    return all(any(next(folder.glob(pattern), None) for pattern in kind) for kind in kinds)


def _fetched(name: str, option: str) -> Path:
    from huggingface_hub import snapshot_download

    if name.startswith((".", "~", os.sep)) or name.count("/") > 1:
        raise MeltkError(f"cannot read {flag(option, name)}: no such folder")
    try:
        with quietly():
            folder = Path(snapshot_download(name, allow_patterns=_SETTINGS))
            if not (folder / "config.json").exists():
                raise FileNotFoundError("it has no config.json")
            report.warn(f"fetching the model {name}; later runs find it on this machine")
            for patterns in _WEIGHTS:
                if not any(next(folder.glob(p), None) for kind in _WEIGHTS for p in kind):
                    snapshot_download(name, allow_patterns=patterns)
    except Exception as error:  # the hub's client raises those of several libraries
        raise MeltkError(
            f"cannot fetch the model {name} ({cause_of(error)}); "
            f"check the name and the network, or give a folder as {flag(option)}"
        ) from None
    return folder


def cause_of(error: Exception) -> str:
    """Return the first sentence of another library's error."""
    first = (str(error).strip() or type(error).__name__).splitlines()[0]
    return first.partition(". ")[0].rstrip(".:")[:160]


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hide the progress bars, logs and warnings of the hub's libraries."""
    from huggingface_hub import utils

    had_bars = not utils.are_progress_bars_disabled()
    levels = {log: log.level for log in map(logging.getLogger, ("huggingface_hub", "transformers"))}
    with report.without_warnings():
        try:
            utils.disable_progress_bars()
            for log in levels:
                log.setLevel(logging.CRITICAL)
            yield
        finally:
            for log, level in levels.items():
                log.setLevel(level)
            if had_bars:
                utils.enable_progress_bars()


@contextlib.contextmanager
def loading(name: str, kind: str) -> Iterator[None]:
    """Load a model through Transformers within this. kind: what it should be, in words."""
    from transformers.utils import logging as their_logging

    had_bars = their_logging.is_progress_bar_enabled()
    try:
        with quietly():
            their_logging.disable_progress_bar()
            yield
    except Exception as error:
        raise MeltkError(f"cannot load {name} as {kind} ({cause_of(error)})") from None
    finally:
        if had_bars:
            their_logging.enable_progress_bar()
