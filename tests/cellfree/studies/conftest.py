from concurrent.futures import Future

import pytest

from cellfree.studies.sweeps import study
from cellfree.studies.sweeps.job import answer, outcomes_in


@pytest.fixture
def solved(monkeypatch, tmp_path):
    """The (grid point, drop) of everything that is solved, in this process and a scratch folder."""
    keys = []

    class Pool:
        def __init__(self, workers, kernels):
            pass

        def room(self):
            return 1

        def submit(self, job):
            keys.extend((point, drop) for drop in job.drops for point, _ in job.runs)
            future = Future()
            future.set_result(answer(job.request()))
            return future

        def outcomes(self, future):
            return outcomes_in(future.result())

        def close(self):
            pass

    monkeypatch.setattr(study, "LocalPool", Pool)
    monkeypatch.chdir(tmp_path)
    return keys
