"""The form that a release takes on disk, and the only code that knows how earlier versions wrote one.

Reading upgrades an old release to what `seasonpool.domain.release` declares; the files themselves never change. An
upgrade goes by what a file lacks, not by the format's number, because a release that an override makes shares the files
of its parent, which may be older.
"""

import json
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import polars as pl
from pydantic import TypeAdapter

from seasonpool.domain.errors import InputError
from seasonpool.domain.release import Frame, Manifest, Readable, ReleaseTable, Summary, Tables
from seasonpool.domain.release.manifest import MlflowPlace
from seasonpool.domain.release.tables import CELL_KEY, SHAPE, TABLES
from seasonpool.domain.settings import Settings

FORMAT = 3
MLFLOW_DATABASE = "mlflow.db"  # in the home folder

_MANIFEST, _SUMMARY = TypeAdapter(Manifest), TypeAdapter(Summary)
# These fields are left out when they are empty.
_OMITTED_IF_EMPTY = ("base", "gate", "inputs", "sample", "refit", "same_as_parent", "holdouts", "knowledge", "refits")

# The columns that earlier formats lack, with their values. The forecasts of format 1 are continuous and never out of
# stock, and the overrides of format 2 are all measured from the baseline.
_ADDED_COLUMNS: dict[ReleaseTable, dict[str, int | str | None]] = {
    Tables.base: dict.fromkeys(SHAPE, 0),
    Tables.backtest: dict.fromkeys(SHAPE, 0),
    Tables.series: {"subgroup": None},
    Tables.scores: {"pinball": None},
    Tables.track_record: {"pinball": None},
    Tables.overrides: {"on_top": False, "by_days": False, "overtaken_by": None, "measure": "units"},
}
_MESSAGE_COLUMNS = {Tables.assumptions: "remedy", Tables.overrides: "note"}

_FLAG = re.compile(r"(?<![^\s(])--(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w-])(?: (?P<word>-?\w+(?:[-.]\w+)*))?")
_COMMAND = re.compile(r"`(seasonpool(?: [a-z]+)+)`")
_FLAGS_BESIDE_SETTINGS = ("force", "set", "add", "percent")


def check_format(found: int, what: str) -> None:
    if found > FORMAT:
        raise InputError(
            f"{what} has store format {found}, and this seasonpool reads formats up to {FORMAT}. Upgrade seasonpool."
        )


def to_json(value: Any) -> str:
    return json.dumps(value, indent=1, ensure_ascii=False) + "\n"


def manifest_json(manifest: Manifest, table_names: list[str]) -> str:
    created = manifest.created and manifest.created.isoformat()
    return to_json({"format": FORMAT, **_plain(_MANIFEST, manifest), "created": created, "tables": table_names})


def summary_json(summary: Summary) -> str:
    return to_json(_plain(_SUMMARY, summary))


def table_to_store(table: ReleaseTable, frame: Frame, release: Readable) -> Frame:
    """Return a table of `release` as it is written. On disk, `overridden` numbers its cells instead of naming them."""
    if table is not Tables.overridden:
        return frame
    cells = frame.lazy().collect()
    return pl.DataFrame({"row": release.cell_numbers(cells), "override": cells["override"]})


def read_manifest(path: Path, home: Path) -> tuple[Manifest, list[str]]:
    """Return the manifest in a file, and the names under which the release's tables are stored."""
    stored = json.loads(path.read_bytes())
    check_format(stored["format"], f"Release {path.parent.name}")
    manifest = _MANIFEST.validate_python(stored)
    gate = manifest.gate and replace(
        manifest.gate, reasons=_reworded(manifest.gate.reasons), warnings=_reworded(manifest.gate.warnings)
    )
    tracking = manifest.tracking if "tracking" in stored else _unrecorded_place(manifest, home)
    return replace(manifest, gate=gate, notes=_reworded(manifest.notes), tracking=tracking), stored["tables"]


def recorded_inputs(path: Path) -> list[str]:
    """Return the inputs that a manifest file names, even if its release is damaged or has a newer format."""
    try:
        return json.loads(path.read_bytes()).get("inputs", [])
    except (OSError, ValueError):
        return []


def read_summary(path: Path) -> Summary:
    summary = _SUMMARY.validate_python(json.loads(path.read_bytes()))
    reading: dict[str, Any] = summary.reading | {"warnings": _reworded(summary.warnings)}
    if set_aside := reading.get("set_aside"):
        reading["set_aside"] = [entry | {"why": with_references(entry["why"])} for entry in set_aside]
    assumptions = [replace(each, remedy=with_references(each.remedy)) for each in summary.assumptions]
    return replace(summary, reading=reading, assumptions=assumptions)


def readable_tables(stored_names: Collection[str]) -> list[ReleaseTable]:
    """Return the tables that can be read from files of these names. `demand` can always be worked out."""
    return [table for name, table in TABLES.items() if name in stored_names or table is Tables.demand]


def read_table(
    table: ReleaseTable, release: Readable, find_file: Callable[[ReleaseTable], Path | None]
) -> pl.LazyFrame:
    """Return a table of `release` as it is declared. `find_file` gives a table's file, or None if it has none."""
    if (path := find_file(table)) is None:
        if table is not Tables.demand:
            raise KeyError(table.name)
        never_out = (pl.lit(0).cast(column.dtype).alias(name) for name, column in SHAPE.items())
        return release.forecasts.select(*CELL_KEY, demand="forecast", demand_std="std").with_columns(never_out)
    frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    if table is Tables.overridden:
        cells = frame.collect()
        return release.cell_keys(cells["row"].to_numpy()).with_columns(cells["override"]).lazy()
    if added := _ADDED_COLUMNS.get(table):
        present = frame.collect_schema()
        missing = [name for name in added if name not in present]
        frame = frame.with_columns(pl.lit(added[name]).cast(table.schema[name]).alias(name) for name in missing)
    if column := _MESSAGE_COLUMNS.get(table):
        return frame.with_columns(pl.col(column).map_batches(_reworded_column, pl.String, is_elementwise=True))
    return frame


def with_references(message: str) -> str:
    """Return a stored message with references in place of the flags and commands that earlier versions wrote.

    For example, "give its end in --lifecycle" becomes "give its end in [[lifecycle]]".
    """
    return _FLAG.sub(_reference, _COMMAND.sub(r"[[\1]]", message))


def _reference(flag: re.Match[str]) -> str:
    name, word = flag["name"].replace("-", "_"), flag["word"]
    setting = Settings.model_fields.get(name)
    if setting is None and name not in _FLAGS_BESIDE_SETTINGS:
        return flag[0]
    if word is None:
        return f"[[{name}]]"
    is_value = word.lstrip("-")[0].isdigit() or (setting is not None and word in _choices(setting.annotation))
    return f"[[{name}={word}]]" if is_value else f"[[{name}]] {word}"


def _choices(annotation: Any) -> list[str]:
    """Return the literal strings that a type allows."""
    if isinstance(annotation, str):
        return [annotation]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _reworded(messages: list[str]) -> list[str]:
    return [with_references(message) for message in messages]


def _reworded_column(messages: pl.Series) -> pl.Series:
    old = messages.filter(messages.str.contains("--|`")).unique().to_list()
    return messages.replace(old, _reworded(old)) if old else messages


def _unrecorded_place(manifest: Manifest, home: Path) -> MlflowPlace | None:
    """Work out where a format 1 release was sent. It names the home folder's own database by a path that may be old."""
    settings = manifest.settings
    uri = manifest.mlflow.uri if manifest.mlflow else settings.get("mlflow_url")
    own_database = (f"{home}/{MLFLOW_DATABASE}", f"/{Path(settings['home']).name}/{MLFLOW_DATABASE}")
    if uri and not uri.endswith(own_database):
        return MlflowPlace(uri, None, settings["experiment"])
    return MlflowPlace(None, None, settings["experiment"]) if (home / MLFLOW_DATABASE).exists() else None


def _plain(adapter: TypeAdapter, record: Any) -> dict[str, Any]:
    fields = adapter.dump_python(record, mode="json")
    return {name: value for name, value in fields.items() if name not in _OMITTED_IF_EMPTY or value not in (None, {})}
