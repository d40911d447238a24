"""trace.json: a run in Chrome's trace event format, which Perfetto opens."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from slas.common.record import Record
from slas.common.topics import TOPICS
from slas.evaluation.latency.analysis import Analyser, Analysis, Miss
from slas.evaluation.latency.steps import Step
from slas.evaluation.latency.ticks import Ticks

Event = dict[str, Any]

_TRACKS = {topic.publisher: {"pid": number, "tid": number} for number, topic in enumerate(TOPICS.values(), 1)}
_FAULTS = ("down", "restarted", "aborted")
_SHORTEST = 3  # µs; an arrow is bound to the slice that it lies strictly within
_REMEMBERED = 2048  # slices from which an arrow may yet start


class _Slice(NamedTuple):
    start: int
    end: int


def write_trace(record: Record, path: Path) -> Analysis:
    """A track for each service, a slice for each step, an arrow for each message, and a mark for each fault.

    Returns the run's analysis, which the same pass over the record makes.
    """
    analyser = Analyser(record)
    encode = json.JSONEncoder(separators=(",", ":")).encode
    with path.open("w", encoding="utf-8") as file:
        file.write('{"displayTimeUnit":"ms","traceEvents":[')
        for index, event in enumerate(_Tracer().events(record, analyser)):
            file.write(f"{',' if index else ''}\n{encode(event)}")
        file.write("\n]}\n")
    return analyser.result()


class _Tracer:
    """Times are whole microseconds from the start of the first step."""

    def __init__(self) -> None:
        self._origin: int | None = None
        self._slices: dict[tuple[str, float], _Slice] = {}
        self._busy_until = dict.fromkeys(_TRACKS, 0)
        self._arrows = itertools.count(1)

    def events(self, record: Record, analyser: Analyser) -> Iterator[Event]:
        for name, track in _TRACKS.items():
            yield {"ph": "M", "name": "process_name", **track, "args": {"name": name}}
            yield {"ph": "M", "name": "thread_name", **track, "args": {"name": name}}
            yield {"ph": "M", "name": "process_sort_index", **track, "args": {"sort_index": track["pid"]}}
        ticks = Ticks(record)
        for tick in ticks:
            for step in analyser.add(tick):
                yield from self._step(step)
        yield from map(self._miss, analyser.result().misses)
        for event in ticks.events:
            if event["event"] in _FAULTS:
                details: Event = {key: event[key] for key in ("time", "reason", "pid") if key in event}
                yield self._mark(event["event"], event["service"], event["stamp"], details)

    def _step(self, step: Step) -> Iterator[Event]:
        if self._origin is None:
            self._origin = step.began
        # Slices that overlap on one track are dropped by the viewer.
        start = max(self._at(step.began), self._busy_until[step.stage])
        end = self._busy_until[step.stage] = max(self._at(step.header.sent), start + _SHORTEST)
        track, times = _TRACKS[step.stage], {f"{part}_ms": round(ms, 3) for part, ms in step.ms.items()}
        details = {"time": step.header.time, "seq": step.header.seq, **times}
        yield {"ph": "X", "cat": "step", "name": step.topic, **track, "ts": start, "dur": end - start, "args": details}
        for topic, header in step.inputs.items():
            if (source := self._slices.get((topic, header.time))) and source.start <= start:
                arrow = {"cat": "message", "name": topic, "id": next(self._arrows)}
                yield {"ph": "s", **arrow, **_TRACKS[TOPICS[topic].publisher], "ts": min(source.end - 1, start + 1)}
                yield {"ph": "f", "bp": "e", **arrow, **track, "ts": start + 1}
        self._slices[step.topic, step.header.time] = _Slice(start, end)
        if len(self._slices) > _REMEMBERED:
            del self._slices[next(iter(self._slices))]

    def _miss(self, miss: Miss) -> Event:
        return self._mark(miss.kind, miss.stage, miss.stamp, miss.model_dump(include={"time", "part", "ms"}))

    def _mark(self, name: str, stage: str, stamp: int, details: dict[str, Any]) -> Event:
        # A mark on the process has a row of its own, where it cannot catch an arrow meant for a slice.
        return {
            "ph": "i",
            "s": "p",
            "cat": "fault",
            "name": name,
            **_TRACKS[stage],
            "ts": self._at(stamp),
            "args": details,
        }

    def _at(self, stamp: int) -> int:
        return 0 if self._origin is None else max(stamp - self._origin, 0) // 1000
