import gc

from wordbench.pipeline.runtime.large_runs import OBJECTS_A_COLLECTION, ready_for_many_clips


def test_the_collector_is_put_back_when_the_last_of_overlapping_runs_ends():
    before = gc.get_threshold()
    first, second = ready_for_many_clips(), ready_for_many_clips()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert gc.get_threshold()[0] == OBJECTS_A_COLLECTION
    assert gc.get_threshold() == before
