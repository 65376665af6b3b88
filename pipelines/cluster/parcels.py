"""Tasks and their results as Parquet files. Nothing is pickled, so a file cannot carry code."""

import dataclasses
import importlib
import json
import uuid
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pipelines.files import move_durably
from pipelines.planning.shards import Tables, Task

_OWN_PACKAGES = ("invcore.", "pipelines.planning.")


def write_task(path: Path, task: Task) -> None:
    """One row: each array is a list column, and the metadata says how they fit together."""
    arrays: dict[str, Any] = {}

    def described(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            arrays[name := str(len(arrays))] = pa.LargeListArray.from_arrays([0, value.size], value.ravel())
            return {"array": name, "shape": value.shape, "is_scalar": isinstance(value, np.generic)}
        if dataclasses.is_dataclass(value):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return {"class": [type(value).__module__, type(value).__name__], "fields": described(fields)}
        if isinstance(value, dict):
            return {"dict": {key: described(each) for key, each in value.items()}}
        if isinstance(value, tuple | list):
            return {"tuple": [described(each) for each in value]}
        return {"date": str(value)} if isinstance(value, date) else {"value": value}

    layout = json.dumps(described(task))
    table = pa.table(arrays, metadata={"layout": layout})
    _write_whole(path, lambda draft: pq.write_table(table, draft, compression="lz4", use_dictionary=False))


def read_task(path: Path) -> Task:
    table = pq.read_table(path)

    def built(node: dict[str, Any]) -> Any:
        if "array" in node:
            flat = table[node["array"]].chunk(0).values.to_numpy(zero_copy_only=False, writable=True)
            return flat[0] if node["is_scalar"] else flat.reshape(node["shape"])
        if "class" in node:
            module, name = node["class"]
            kind = (
                getattr(importlib.import_module(module), name) if module.startswith(_OWN_PACKAGES) else None
            )
            if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
                raise ValueError(f"{path} is not a task of Restock's")
            return kind(**built(node["fields"]))
        if "dict" in node:
            return {key: built(each) for key, each in node["dict"].items()}
        if "tuple" in node:
            return tuple(map(built, node["tuple"]))
        return date.fromisoformat(node["date"]) if "date" in node else node["value"]

    task: Task = built(json.loads(table.schema.metadata[b"layout"]))
    return task


def result_path(task_path: Path) -> Path:
    return task_path.with_name(task_path.name.replace("task-", "result-"))


def write_result(path: Path, tables: Tables) -> None:
    """One row, with each table as a list of its rows, so that a result is whole or absent."""
    packed = [rows.select(pl.struct(pl.all()).implode().alias(name)) for name, rows in tables.items()]
    _write_whole(path, pl.concat(packed, how="horizontal").write_parquet)


def read_result(path: Path) -> Tables:
    return {column.name: column[0].struct.unnest() for column in pl.read_parquet(path, glob=False)}


def _write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """A task given up for lost may be done twice, so each writer has a draft of its own."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    write(draft)
    move_durably(draft, path)
