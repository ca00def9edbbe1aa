"""Runs the shards of one job on an executor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, as_completed
from typing import Any, TypeVar

from ._progress import Progress

_Share = TypeVar("_Share")


def check_flags(flags: dict[str, Any], shards: int | None) -> None:
    if any(flags.get(name) for name in ("state", "shard", "plan")) or (shards is not None and shards < 1):
        raise ValueError("an executor takes 1 or more `shards`, and neither `state` nor `shard` nor `plan`")


def run_shards(
    executor: Executor,
    count: int,
    progress: Progress,
    task: Callable[..., _Share],
    flags: dict[str, Any],
    *arguments: Any,
) -> Iterator[_Share]:
    """Calls `task(flags, *arguments)` for each shard, and yields the results as they come in."""
    flags = {**flags, "threads": flags.get("threads") or 1}
    pending = {executor.submit(task, {**flags, "shard": f"{index}/{count}"}, *arguments) for index in range(count)}
    try:
        for done, future in enumerate(as_completed(pending), start=1):
            pending.remove(future)
            yield future.result()
            progress("solving", f"{done} of {count} shards", done / count)
    finally:
        for future in pending:
            future.cancel()
