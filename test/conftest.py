"""Fixtures for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    """The public data sets and bags."""
    folder = os.environ.get("TINCL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("TINCL_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def dask_cluster(tmp_path_factory):
    from support.dask_cluster import DaskCluster

    with DaskCluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster
