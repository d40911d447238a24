"""From a run's record to its summary.json and trajectory.csv."""

import contextlib
import heapq
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from pydantic import ValidationError

from slas.common.record import Record
from slas.common.topics import ADVICE, COMMAND, STATE, Topic
from slas.common.wire import Envelope, Header
from slas.deploy.job import Job
from slas.evaluation import trajectory
from slas.evaluation.summary import Summary, summarise, with_faults


def write_results(folder: Path) -> Summary:
    """Write both files beside the folder's run.mcap. A record that was cut short counts as far as it goes."""
    record = Record(folder)
    with (folder / "trajectory.csv").open("w", encoding="utf-8", newline="") as file:
        file.write(trajectory.HEADER)
        summary = summarise(Job.from_record(record.job), record.course, _writing_rows(_in_order(record), file))
    summary = with_faults(summary, record.events())
    (folder / "summary.json").write_text(summary.model_dump_json(indent=2) + "\n", encoding="utf-8")
    return summary


def _in_order(record: Record) -> Iterator[Envelope]:
    """Processes race one another to the record, so put the topics back in order of simulation time."""
    streams = (_valid_messages(record, topic) for topic in (STATE, ADVICE, COMMAND))
    return heapq.merge(*streams, key=lambda envelope: envelope.header.time)


def _valid_messages(record: Record, topic: Topic[Any]) -> Iterator[Envelope]:
    for entry in record.entries(topic.name):
        with contextlib.suppress(ValidationError):  # its subscribers dropped it too
            yield Envelope(topic.name, Header.model_validate(entry.header), topic.message.model_validate(entry.body))


def _writing_rows(envelopes: Iterable[Envelope], file: TextIO) -> Iterator[Envelope]:
    for envelope in envelopes:
        if envelope.topic == STATE.name:
            file.write(trajectory.rows(envelope.message))
        yield envelope
