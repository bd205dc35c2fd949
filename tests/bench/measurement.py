"""Samples, and how they stand against a target."""

import statistics
import time
from dataclasses import dataclass
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"


@dataclass
class Result:
    """With a peer, the target is for the ratio of the medians; without one, for our median."""

    name: str
    unit: str
    ours: list
    target: float
    higher_is_better: bool = False
    peer_name: str = ""
    peer: list = None

    @property
    def value(self):
        return statistics.median(self.ours) / (statistics.median(self.peer) if self.peer else 1)

    @property
    def met(self):
        return self.target is None or (self.value >= self.target if self.higher_is_better else self.value <= self.target)

    def describe(self):
        def spread(samples):
            digits = 2 if max(samples) < 20 else 0
            low, middle, high = (f"{pick(samples):,.{digits}f}" for pick in (min, statistics.median, max))
            return f"{middle} {self.unit} ({low} to {high})"

        text = f"{self.name}: {spread(self.ours)}"
        if self.peer:
            text += f", {self.peer_name} {spread(self.peer)}: {self.value:.2f}x"
        if self.target is None:
            return text
        bound = f"{'at least' if self.higher_is_better else 'at most'} {self.target:g}{'x' if self.peer else ' ' + self.unit}"
        return f"{text}; target {bound}: {'met' if self.met else 'MISSED'}"

    def as_json(self):
        return {**self.__dict__, "value": self.value, "met": self.met}


def in_turn(rounds, *sides):
    """A list of samples for each side. They take turns, so that a slow minute costs all the same."""
    for side in sides:
        side()  # warms the caches
    samples = [[side() for side in sides] for _ in range(rounds)]
    return [list(column) for column in zip(*samples)]


def seconds(action):
    start = time.monotonic()
    action()
    return time.monotonic() - start


def memory_megabytes(pid, field="VmRSS"):
    line = next(line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) / 1024
