"""Replays the trace of a run as if each rank had a core of its own. This is a simulation.

A rank does its own work in order. It waits at a receive until the message has arrived, and at a collective until all
its ranks are there. A rank's messages leave one after another. Shared memory bandwidth and congestion are not modelled.
"""

import csv
import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

LATENCY = 2e-6
BYTES_PER_SECOND = 5e9
# Its time is that of MPI-IO, which spins while it waits and depends on the file system.
LEFT_OUT = "writing"


@dataclass(frozen=True)
class Event:
    phase: str
    # The CPU time since the event before.
    seconds: float
    kind: str
    peer: int
    size: int
    # A collective joins this many ranks, from `peer` on.
    peers: int


Trace = list[list[Event]]


def read_trace(folder: Path, ranks: int) -> Trace:
    def of_rank(rank: int) -> list[Event]:
        rows = csv.reader((folder / f"{rank}.csv").read_text().splitlines())
        return [
            Event(phase, float(seconds) * (phase != LEFT_OUT), kind, int(peer), int(size), int(peers))
            for phase, seconds, kind, peer, size, peers in rows
        ]

    return [of_rank(rank) for rank in range(ranks)]


def quietest(traces: list[Trace]) -> Trace:
    """Each stretch of work with its shortest time in some runs, as noise only ever adds to it."""
    return [
        [replace(same[0], seconds=min(event.seconds for event in same)) for same in zip(*of_rank, strict=True)]
        for of_rank in zip(*traces, strict=True)
    ]


@dataclass
class Replay:
    ranks: int
    # For each phase, summed over the ranks.
    working: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    waiting: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    # By each rank.
    bytes_sent: Counter[int] = field(default_factory=Counter)

    @property
    def work(self) -> float:
        return sum(self.working.values())

    @property
    def seconds(self) -> float:
        return (self.work + sum(self.waiting.values())) / self.ranks

    @property
    def balance(self) -> float:
        return self.work / self.ranks / self.seconds


def replay(trace: Trace) -> Replay:
    ranks = len(trace)
    outcome = Replay(ranks)
    clocks = [0.0] * ranks
    under_way: defaultdict[tuple[int, int], deque[float]] = defaultdict(deque)
    # For each group of ranks and each of its collectives, the time at which each rank that has reached it could leave.
    reached: defaultdict[tuple[int, int, int], list[float]] = defaultdict(list)

    def course_of(rank: int) -> Iterator[bool]:
        """Yields whether the rank has moved on."""
        link_free = 0.0
        collectives: Counter[tuple[int, int]] = Counter()
        for event in trace[rank]:
            clocks[rank] += event.seconds
            outcome.working[event.phase] += event.seconds
            until = clocks[rank]
            if event.kind == "send":
                link_free = max(link_free, clocks[rank]) + event.size / BYTES_PER_SECOND
                under_way[rank, event.peer].append(link_free + LATENCY)
                outcome.bytes_sent[rank] += event.size
            elif event.kind == "receive":
                while not under_way[event.peer, rank]:
                    yield False
                until = max(until, under_way[event.peer, rank].popleft())
            elif event.kind == "collective":
                group = event.peer, event.peers
                collectives[group] += 1
                times = reached[(*group, collectives[group])]
                times.append(until + LATENCY * math.log2(event.peers) + event.size / BYTES_PER_SECOND)
                yield True
                while len(times) < event.peers:
                    yield False
                until = max(times)
            outcome.waiting[event.phase] += until - clocks[rank]
            clocks[rank] = until
            yield True

    courses = {rank: course_of(rank) for rank in range(ranks)}
    while courses:
        has_moved = False
        for rank, course in list(courses.items()):
            while moved := next(course, None):
                has_moved = True
            if moved is None:
                del courses[rank]
                has_moved = True
        if not has_moved:
            raise ValueError("the ranks of this trace wait for each other")
    outcome.waiting["other"] += sum(max(clocks) - clock for clock in clocks)
    return outcome
