import threading
import time

import pytest

from wordbench.storage.requests import map_requests


def test_requests_that_wait_overlap_and_keep_their_order():
    together = threading.Barrier(8, timeout=30)

    def request(number):
        time.sleep(0.002)
        if 100 <= number < 108:
            together.wait()
        return -number

    assert list(map_requests(request, range(300))) == [-number for number in range(300)]


def test_a_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(map_requests(lambda number: time.sleep(0.002) or 1 / (number - 9), range(20)))
