"""Timing, weighing and judging."""

import gc
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from nurb_addon.geometry import Shape
from nurb_addon.metafile import read_3dmf

Work = Callable[[], object]


class Skipped(Exception):
    """A row cannot run here."""


@dataclass(frozen=True)
class Result:
    ours: str
    against: str
    ratio: float
    # How the ratio reads, with {} for the number.
    wording: str
    at_least: float | None = None
    at_most: float | None = None

    def cells(self) -> list[str]:
        target = verdict = ""
        if self.at_least is not None:
            target, verdict = (
                f"at least {self.at_least:g}",
                "met" if self.ratio >= self.at_least else "MISSED",
            )
        if self.at_most is not None:
            target, verdict = f"at most {self.at_most:g}", "met" if self.ratio <= self.at_most else "MISSED"
        return [self.ours, self.against, self.wording.format(f"{self.ratio:.2f}"), target, verdict]


@dataclass(frozen=True)
class Bench:
    corpus: Path
    repeats: int

    def shapes(self, name: str) -> tuple[Shape, ...]:
        path = self.corpus / f"{name}.3dmf"
        if not path.is_file():
            raise Skipped(f"needs {name}.3dmf of the corpus (--corpus)")
        return read_3dmf(path).shapes

    def times(self, *works: Work, most_seconds: float = 20) -> list[float]:
        """The least time of each, in turn, so that a busy spell of the machine falls on all alike.

        Quick work is done several times running, as the steps of a drag are.
        """
        least, start = [float("inf")] * len(works), time.perf_counter()
        for round_number in range(self.repeats + 1):
            for index, work in enumerate(works):
                gc.collect()
                for _ in range(5):
                    before = time.perf_counter()
                    work()
                    least[index] = min(least[index], time.perf_counter() - before)
                    if least[index] > 0.2:
                        break
            if round_number and time.perf_counter() - start > most_seconds:
                break
        return least

    def faster(self, ours: Work, peer: Work, name: str, factor: float) -> Result:
        own, other = self.times(ours, peer)
        return Result(
            milliseconds(own), f"{name}, {milliseconds(other)}", other / own, "{} times as fast", factor
        )

    def within(self, ours: Work, peer: Work, name: str, factor: float | None) -> Result:
        own, other = self.times(ours, peer)
        return Result(
            milliseconds(own),
            f"{name}, {milliseconds(other)}",
            own / other,
            "{} times the time",
            at_most=factor,
        )


def peak_bytes(work: Work) -> int:
    """The most memory that Python and numpy hold at once for `work`. Blender's own is not seen."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:,.{int(seconds < 0.1)}f} ms"


def megabytes(count: int) -> str:
    return f"{count / 1e6:,.1f} MB"
