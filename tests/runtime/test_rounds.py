import signal
import time

import pytest

from mewcheck.runtime.rounds import counting_rounds, in_rounds
from mewcheck.runtime.workers import SERIAL

pytestmark = pytest.mark.host


def counting():
    yield 1
    yield 2
    return 3


@pytest.mark.parametrize(
    ("most", "result", "finished"), [(0, None, False), (2, 2, False), (3, 3, True), (9, 3, True)]
)
def test_a_number_of_rounds_stops_the_work_at_that_round(most, result, finished):
    reached = in_rounds(counting, most, SERIAL)
    assert (reached.result, reached.rounds, reached.finished) == (result, min(most, 3), finished)


@pytest.mark.parametrize("deaf", [False, True])
def test_what_was_found_in_time_outlives_the_deadline(deaf, start):
    def work():
        yield "a failure"
        if deaf:  # as compiled code is
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGALRM})
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        for _ in range(6000):
            time.sleep(0.01)
        return "never"

    SERIAL.alone(lambda: work and None)  # an interpreter takes seconds to start
    with counting_rounds(2, None) as rounds:
        assert rounds.count(in_rounds(work, rounds.left, SERIAL)) == "a failure"
    assert (rounds.done, rounds.left) == (1, 0)


def test_rounds_take_the_place_of_the_clock():
    with counting_rounds(0.001, 3) as rounds:
        time.sleep(0.01)
        assert in_rounds(counting, rounds.left, SERIAL).finished
