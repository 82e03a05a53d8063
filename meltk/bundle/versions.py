"""A bundle's `meta` in both formats. docs/bundle.md defines them.

Format 1 kept metres, chord labels and corrections inside the log of stages. Format 2 keeps each
layer's data in a field of its own. Programs still read the old places, so in memory, though never
in a file, the latest record of a stage also shows its layer's data there.
"""

from collections.abc import Collection, Mapping
from typing import Any

from meltk.bundle.layers import LAYERS

NEWEST = 2
DATA = "meltk_layers"  # the field of `meta` that declares the layers, and holds their data

Record = Mapping[str, Any]
_WITH_FOUND = "beats", "chords"
_BEFORE_NOTES = "hpss", "sep", "f0cands", "track"  # stages that outdate a format-1 bundle's notes


def log_of(meta: Mapping[str, Any]) -> list[Record]:
    """Return what has run, without any data."""
    ran = (r for r in meta["stages"] if (r["stage"], r["method"]) != ("beats", "corrected"))
    return [_without_data(record) for record in ran]


def data_of(meta: Mapping[str, Any], entries: Collection[str]) -> dict[str, Any]:
    """Return each declared layer's data. entries: the names of the bundle's arrays."""
    latest = {record["stage"]: record for record in meta["stages"]}
    edit, is_old = latest.get("edit", {}), meta["format_version"] == 1
    data = {} if is_old else dict(meta.get(DATA, {}))

    def has_entries(layer: str) -> bool:
        return all(entry in entries for entry in LAYERS[layer].entries)

    for layer in _WITH_FOUND:
        if (found := latest.get(layer, {}).get("found")) and has_entries(layer):
            data[layer] = found
    if "results" in edit:
        columns = edit["parameters"]["edits"], edit["results"], edit["replaced"]
        rows = zip(*columns, strict=True)
        data["corrections"] = [{"edit": e, "result": r, "replaced": old} for e, r, old in rows]
    elif not edit:
        data.pop("corrections", None)
    if is_old:
        stages = [record["stage"] for record in meta["stages"]]
        last = [stage for stage in stages if stage in (*_BEFORE_NOTES, "notes", "edit")][-1:]
        if last and last[0] not in _BEFORE_NOTES and has_entries("notes"):
            data["notes"] = {}
        if "guide" in latest.get("track", {}).get("parameters", {}) and has_entries("guide"):
            data["guide"] = {}
        keys = [result["key"] for result in edit.get("results", []) if "key" in result]
        data |= {"key": keys[-1]} if keys and keys[-1] else {}
    return data


def for_file(meta: Mapping[str, Any], log: list[Record], data: dict[str, Any]) -> dict[str, Any]:
    """Return `meta` with this log and data, in the earliest format that holds them."""
    own = {k: v for k, v in meta.items() if k != DATA or meta["format_version"] == 1}
    version = {"format_version": NEWEST, DATA: data} if data else {"format_version": 1}
    return own | {"stages": log} | version


def for_programs(meta: Mapping[str, Any], log: list[Record], data: dict[str, Any]) -> Record:
    """As `for_file`, but with the data also where format 1 had it."""
    shown, latest = [*log], {record["stage"]: i for i, record in enumerate(log)}
    for layer in _WITH_FOUND:
        if layer in data and layer in latest:
            shown[latest[layer]] = {**log[latest[layer]], "found": data[layer]}
    if "corrections" in data and "edit" in latest:
        rows = data["corrections"]
        shown[latest["edit"]] = {
            **log[latest["edit"]],
            "parameters": {"edits": [row["edit"] for row in rows]},
            "results": [row["result"] for row in rows],
            "replaced": [row["replaced"] for row in rows],
        }
    return for_file(meta, shown, data)


def _without_data(record: Record) -> Record:
    if record["stage"] in _WITH_FOUND:
        return {name: value for name, value in record.items() if name != "found"}
    if record["stage"] == "edit" and "results" in record:
        return {"stage": "edit", "method": record["method"], "parameters": {}}
    return record
