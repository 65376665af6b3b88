"""Serializes tasks and their results as Parquet files.

They are not pickled, because reading a pickle can run any code. A task may hold only arrays, dates, JSON
values, tuples, dicts and Restock's own dataclasses.
"""

import dataclasses
import importlib
import json
import uuid
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pipelines.files import move_durably
from pipelines.planning.shards import Tables, Task

_OWN_PACKAGES = ("invcore.", "pipelines.cluster.days", "pipelines.planning.", "pipelines.replay.")


def write_tasks(folder: Path, tasks: Iterable[Task]) -> list[Path]:
    paths = []
    for number, task in enumerate(tasks):
        paths.append(folder / f"task-{number:06}.parquet")
        write_task(paths[-1], task)
    return paths


def write_task(path: Path, task: Task) -> None:
    """Write one row with a list column for each array. The rest of the task goes in the metadata, as JSON."""
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            arrays[name := str(len(arrays))] = pa.LargeListArray.from_arrays([0, value.size], value.ravel())
            return {"array": name, "shape": value.shape, "is_scalar": isinstance(value, np.generic)}
        if dataclasses.is_dataclass(value):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return {"class": [type(value).__module__, type(value).__name__], "fields": encode(fields)}
        if isinstance(value, dict):
            return {"dict": [[encode(key), encode(each)] for key, each in value.items()]}
        if isinstance(value, tuple | list):
            return {"tuple": [encode(each) for each in value]}
        return {"date": str(value)} if isinstance(value, date) else {"value": value}

    layout = json.dumps(encode(task))
    table = pa.table(arrays, metadata={"layout": layout})
    write_via_rename(
        path, lambda temporary: pq.write_table(table, temporary, compression="lz4", use_dictionary=False)
    )


def read_task(path: Path) -> Task:
    table = pq.read_table(path)

    def decode(node: dict[str, Any]) -> Any:
        if "array" in node:
            flat = table[node["array"]].chunk(0).values.to_numpy(zero_copy_only=False, writable=True)
            return flat[0] if node["is_scalar"] else flat.reshape(node["shape"])
        if "class" in node:
            module, name = node["class"]
            cls = getattr(importlib.import_module(module), name) if module.startswith(_OWN_PACKAGES) else None
            if not (isinstance(cls, type) and dataclasses.is_dataclass(cls)):
                raise ValueError(f"{path} names {module}.{name}, which is not one of Restock's dataclasses")
            return cls(**decode(node["fields"]))
        if "dict" in node:
            return {decode(key): decode(each) for key, each in node["dict"]}
        if "tuple" in node:
            return tuple(map(decode, node["tuple"]))
        return date.fromisoformat(node["date"]) if "date" in node else node["value"]

    task: Task = decode(json.loads(table.schema.metadata[b"layout"]))
    return task


def result_path(task_path: Path) -> Path:
    return task_path.with_name(task_path.name.replace("task-", "result-"))


def write_result(path: Path, tables: Tables) -> None:
    """Write all the tables to one file, each as a list of its rows, so that no result is ever partial."""
    packed = [rows.select(pl.struct(pl.all()).implode().alias(name)) for name, rows in tables.items()]
    write_via_rename(path, pl.concat(packed, how="horizontal").write_parquet)


def read_result(path: Path) -> Tables:
    return {column.name: column[0].struct.unnest() for column in pl.read_parquet(path, glob=False)}


def write_via_rename(path: Path, write: Callable[[Path], object]) -> None:
    """A task that was presumed lost may run twice at once, so each writer has its own temporary file."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    write(temporary)
    move_durably(temporary, path)
