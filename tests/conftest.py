import os
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))
# The tests themselves run side by side; those of the threads ask for more.
os.environ["OMP_NUM_THREADS"] = "1"
os.environ.setdefault("GOMP_SPINCOUNT", "1000")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pytest_addoption(parser):
    parser.addoption("--every", type=int, default=1, help="run the unit programs, and one in so many of the rest")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left to `make test-slow`")


def pytest_collection_modifyitems(config, items):
    every = config.getoption("every")
    items[:] = [item for k, item in enumerate(items) if k % every == 0 or item.originalname == "test_unit"]
