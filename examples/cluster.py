"""Run an integral on a Dask cluster on this machine, and measure what its coordination costs.

The scheduler lives in this process, so the CPU time here is all that cannot be shared among workers.
An argument sets the number of jobs in the longest run; fewer are quicker, and measure less well.
"""

import sys
import time

import numpy as np
from distributed import Client, LocalCluster

import mcx


def f(x: np.ndarray) -> np.ndarray:
    return np.exp(np.exp(x))


def spent(cluster: LocalCluster, client: Client, runs: int, jobs: int) -> tuple[int, int, float]:
    """The tasks, the jobs and the CPU seconds of some runs. A job is four batches, which here are of one point."""
    tasks, began = cluster.scheduler.n_tasks, time.process_time()
    for _ in range(runs):
        mcx.integrate(f, 0, 1, 4 * jobs, batch=1, executor=client)
    return cluster.scheduler.n_tasks - tasks, runs * jobs, time.process_time() - began


def main(jobs: int = 16_000) -> None:
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        there, here = (mcx.integrate(f, 0, 1, 10**7, executor=executor, rng=1) for executor in (client, None))
        print(f"{there}; the same bits as on one core: {(there.value, there.stderr) == (here.value, here.stderr)}")
        rows = np.array([spent(cluster, client, 1 + jobs // 500, 15), spent(cluster, client, 1, jobs)])
    task, job = np.linalg.solve(rows[:, :2], rows[:, 2])
    print(f"CPU time of the caller and the scheduler: {1e3 * task:.1f} ms a task, and {1e3 * job:.3f} ms a job")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
