import itertools

import msgpack

from slas.common import wire
from slas.common.topics import TOPICS
from slas.deploy.inprocess import InProcess
from slas.deploy.job import Job
from slas.services.world import sources


def test_a_packed_body_holds_exactly_the_fields_of_its_message_on_every_topic():
    with InProcess(Job(source=sources.load("motorway", 0))) as run:
        envelopes = list(itertools.islice(run, 40))
    assert {envelope.topic for envelope in envelopes} == set(TOPICS)
    for envelope in envelopes:
        assert wire.pack_body(envelope.message) == msgpack.packb(envelope.message.model_dump())
