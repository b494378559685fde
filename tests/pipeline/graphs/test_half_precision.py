"""Frames that a front end gives in half precision are stored so, and read as float32."""

import numpy as np
import pytest

from wordbench.cluster.progress import Progress
from wordbench.pipeline.config.experiment import Execution
from wordbench.pipeline.data.ingestion import ingest
from wordbench.pipeline.graphs.batches import cut
from wordbench.pipeline.graphs.features import FeatureJobs, NoiseCondition
from wordbench.pipeline.runtime.execution import open_runner
from wordbench.stages.features.front_end import Features, FrontEnd
from wordbench.storage.corpora import read_corpus


class Thirds(FrontEnd):
    dtype: str

    def extract(self, audio):
        return Features(np.full((2, 3), 1 / 3, self.dtype))


@pytest.mark.parametrize(("given", "stored"), [("float16", "float16"), ("float64", "float32")])
def test_the_precision_of_stored_and_of_loaded_frames(corpus, tmp_path, given, stored):
    with open_runner(Execution(store=tmp_path, threads=1), Progress()) as runner:
        (batch,) = cut(ingest(read_corpus(corpus), runner, 256).recordings, 256)
        source, jobs = batch.source({"own": FeatureJobs(Thirds(dtype=given), NoiseCondition())})
        runner.compute(jobs)
        assert runner.workspace.store.read(jobs[0].key).arrays["frames"].dtype == stored
        frames = source.load(runner.workspace)[0]["own"]
    np.testing.assert_array_equal(frames, np.full((2, 3), 1 / 3, stored).astype("f4"), strict=True)
