import json
import socket
from dataclasses import replace

import numpy as np
import pytest
from distributed import Client

from support.commands import refusal, tincl
from support.dask_cluster import DaskCluster
from support.toy_data import shifted
from tincl_ros import fit
from tincl_ros.data.write import write_dataset
from tincl_ros.model.explain import describe

ONE_CHANNEL = shifted(count=1200, steps=10, start=2, shift=1)
# Both channels tell the labels apart, so both are searched.
DATASET = replace(ONE_CHANNEL, traces=tuple(np.cumsum(trace, axis=0) for trace in ONE_CHANNEL.traces))


def test_each_worker_holds_a_share_and_losing_one_changes_nothing(tmp_path, caplog):
    held = []
    with DaskCluster(tmp_path, workers=3) as cluster, Client(cluster.address, set_as_default=False) as client:

        def look_then_kill(task, done, total):
            if done == 4:
                # A lambda travels by value, so the workers need not import this file.
                held.extend(
                    client.run(
                        lambda dask_worker: [
                            value.__sizeof__()
                            for value in dask_worker.data.values()
                            if hasattr(value, "search")
                        ]
                    ).values()
                )
                cluster.workers[0].kill()

        remote = fit(DATASET, scheduler=cluster.address, progress=look_then_kill)
    assert [len(sizes) for sizes in held] == [1, 1, 1]
    assert max(held)[0] < 0.45 * sum(size for (size,) in held)
    assert "lost a worker" in caplog.text
    assert describe(remote) == describe(fit(DATASET))


def test_train_and_evaluate_give_the_local_results(dask_cluster, tmp_path):
    write_dataset(shifted(count=900, steps=3, start=1), data := tmp_path / "runs.csv")
    remote = ["--scheduler", dask_cluster.address]
    tincl("train", data, "-o", tmp_path / "local.json")
    tincl("train", data, "-o", tmp_path / "remote.json", *remote)
    assert (tmp_path / "local.json").read_bytes() == (tmp_path / "remote.json").read_bytes()
    curves = [
        json.loads(tincl("evaluate", data, "--json", "--folds", 2, *extra).stdout) for extra in ([], remote)
    ]
    assert curves[0]["imcr"] == curves[1]["imcr"]


def test_the_papers_trees_grow_on_the_cluster_too(dask_cluster):
    options = {"method": "paper", "times": [3, 9], "weights": "uniform"}
    remote = fit(DATASET, scheduler=dask_cluster.address, **options)
    assert describe(remote) == describe(fit(DATASET, jobs=1, **options))


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "nonsense://127.0.0.1:{port}"])
def test_no_scheduler_is_one_clear_line(tmp_path, address):
    write_dataset(shifted(count=10), tmp_path / "runs.csv")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = address.format(port=ours.getsockname()[1])
        message = refusal("train", tmp_path / "runs.csv", "-o", tmp_path / "m.json", "--scheduler", address)
    assert f"no Dask scheduler answers at {address}" in message
