"""Times Python beside the command, and Dask workers beside one. It writes its table into docs/clusters.md.

Usage: python benches/bindings.py target/release/wos
"""

import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from distributed import Client, LocalCluster

import wos

WALKS = 4096


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def solve(scene: wos.Scene, client: Client = None, res: int = 128, walks: int = WALKS, shards: int = 8) -> None:
    executor = client.get_executor(pure=False) if client else None
    wos.solve(scene, res=res, walks=walks, method="plain", executor=executor, shards=shards, quiet=True)


def cluster(workers: int) -> LocalCluster:
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=scheduler
    )


def main() -> None:
    line = [
        sys.argv[1],
        *f"solve --config example:spot --res 128 --walks {WALKS} --method plain --json --quiet".split(),
    ]
    ratios = [
        seconds(lambda: solve(wos.Scene.example("spot")))
        / seconds(lambda: subprocess.run(line, check=True, capture_output=True))
        for _ in range(13)
    ]
    scene = wos.Scene.example("spot")
    with cluster(1) as small, cluster(2) as large, Client(small) as one, Client(large) as two:
        for client in (one, two):
            solve(scene, client, walks=128)
        scaling = median(seconds(lambda: solve(scene, one)) / seconds(lambda: solve(scene, two)) for _ in range(9))
        few, many = (seconds(lambda count=count: solve(scene, one, 512, 8, count)) for count in (4, 36))  # type: ignore[misc]
    table = (
        "| On Spot | Measured |\n| --- | --- |\n"
        f"| Python's time over the command's | {median(ratios):.2f} |\n"
        f"| Speed of two one-thread Dask workers over one | {scaling:.2f}x |\n"
        f"| Cost of one more shard of a 512 slice | {(many - few) / 32:.2f} s |\n"
    )
    print(table)
    page = Path(__file__).parents[1] / "docs" / "clusters.md"
    page.write_text(re.sub(r"(?s)(<!-- python -->\n).*?(<!-- end -->)", rf"\1{table}\2", page.read_text()))


if __name__ == "__main__":
    main()
