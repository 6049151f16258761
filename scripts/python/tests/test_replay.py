"""The benchmark of many ranks, on a trace whose time is known and on the program's own."""

import os
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def benches(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benches")


def test_a_rank_waits_for_messages_and_for_the_slowest():
    from replay import BYTES_PER_SECOND, Event, quietest, replay

    def trace(first):
        return [
            [Event("a", first, "send", 1, int(BYTES_PER_SECOND), 1), Event("b", 1, "collective", 0, 0, 2)],
            [Event("a", 1, "receive", 0, 0, 1), Event("b", 2, "collective", 0, 0, 2), Event("b", 1, "end", 0, 0, 0)],
        ]

    # The message leaves at 3 s and takes 1 s. The second rank then works for 3 s more.
    run = replay(quietest([trace(5), trace(3)]))
    assert (run.seconds, run.work, run.balance) == pytest.approx((7, 8, 8 / 14), rel=1e-5)
    assert (run.waiting["a"], run.waiting["b"]) == pytest.approx((3, 2), rel=1e-5)
    with pytest.raises(ValueError, match="wait for each other"):
        replay([[Event("a", 1, "receive", 1, 0, 1)], [Event("a", 1, "collective", 0, 0, 2)]])
    # A group of two ranks does not wait for the third.
    pair = [[Event("a", seconds, "collective", 0, 0, 2), Event("b", 1, "end", 0, 0, 0)] for seconds in (1, 2)]
    assert replay([*pair, [Event("a", 2.5, "end", 0, 0, 0)]]).seconds == pytest.approx(3, rel=1e-5)


def test_the_trace_of_a_run_holds_the_cpu_time_of_its_log(tmp_path):
    from cases import Case
    from replay import read_trace, replay

    run = Case(tmp_path, "cluster", 1e5).run(
        Path(os.environ["VORTEXP_PROGRAM"]), 3, 1, {"VORTEXP_TRACE": str(tmp_path)}
    )
    outcome = replay(read_trace(tmp_path, 3))
    mean_cpu = next(float(line.split()[-2]) for line in run.phase_table if line.startswith("assignment"))
    assert outcome.working["assignment"] / 3 == pytest.approx(mean_cpu, abs=1e-3)
    assert outcome.work / 3 < outcome.seconds < outcome.work
