"""What every queue must do, and what RabbitMQ must do besides, so that one server does for both."""

import json
import shlex
import subprocess
import sys
from contextlib import closing

import pika
import pytest

from srgm_stream.store.log import StorageError
from tests.brokers import Kafka, RabbitMQ, Redis
from tests.daemon import wait_for, write_config
from tests.sources.polling import Poller
from tests.sources.recipes import recipe
from tests.support import program

RUN = json.dumps({"exposure": 1, "failures": 1})  # no id, and all alike
QUIET = json.dumps({"event": "progress", "exposure": 1e4})


@pytest.fixture(scope="module")
def rabbitmq(tmp_path_factory):
    with closing(RabbitMQ(tmp_path_factory.mktemp("broker"))) as started:
        yield started


@pytest.fixture(params=[Kafka, Redis, RabbitMQ])
def broker(request, tmp_path):
    if request.param is RabbitMQ:
        yield request.getfixturevalue("rabbitmq").new_queue()
    else:
        with closing(request.param(tmp_path)) as started:
            yield started


@pytest.fixture
def poller(broker, tmp_path):
    with closing(Poller(tmp_path / "state", broker.source())) as started:
        yield started


@pytest.fixture
def consume(daemon, tmp_path):
    def start(source):
        config = write_config(tmp_path, sources=[source])
        return daemon("-c", config, "--models", "none", "--target-intensity", "1")

    return start


def only(*kinds):
    return pytest.mark.parametrize("broker", kinds, indirect=True)


def blockers(project):
    return {blocker["code"]: blocker["message"] for blocker in project["release"]["blockers"]}


def test_poison_is_set_aside_with_its_cause_and_all_is_acknowledged(broker, poller):
    broker.publish(RUN, "{not json", b"\xff\xfe\x00", "", '{"exposure": -1}', RUN)
    assert poller.read(2) == (2, 2)
    assert len(poller.causes) == 4
    assert "can't be negative" in poller.causes[-1]
    poller.disconnect()
    wait_for(lambda: broker.unacknowledged() == 0)
    assert (poller.read(), len(poller.causes)) == ((2, 2), 4)


@pytest.mark.parametrize("after_commit", [False, True])
def test_dying_beside_a_commit_loses_and_doubles_nothing(broker, poller, after_commit):
    broker.publish(RUN, RUN, RUN)
    poller.die(after_commit)
    broker.publish(RUN)
    assert (poller.read(4), poller.causes) == ((4, 4), [])


def test_a_backlog_is_not_caught_up_before_its_last_message(broker, poller):
    broker.publish(*[RUN] * 2500)
    assert poller.read() == (2500, 2500)


def test_kills_and_a_lost_broker_hold_the_release_and_lose_and_double_nothing(broker, consume):
    quick = {"url": f"{broker.url}?heartbeat=2"} if isinstance(broker, RabbitMQ) else {}
    running = consume(broker.source(**quick))
    for sent in (0, 4000):
        broker.publish(*[RUN] * 4000)
        running.until(where=lambda project, sent=sent: project["failures"] > sent)
        running.kill()
        running.start(ready=False)
    broker.publish(*[QUIET] * 10)
    assert running.until(ready=True, exposure=108_000)["failures"] == 8000
    broker.publish(*[RUN] * 4000, *[QUIET] * 10)
    with broker.cut_off():
        held = running.until(where=lambda project: "source-down" in blockers(project))
        assert "queue" in blockers(held)["source-down"]
        running.until_metric("srgm_source_up", 0, source="queue")
    assert running.until(ready=True, exposure=212_000)["failures"] == 12_000


@only(Kafka, Redis)
def test_a_new_group_doubles_nothing(broker, poller):
    broker.publish(RUN)
    poller.read(1)
    broker.publish(RUN)
    assert poller.restart(broker.source(group="another")).read(2) == (2, 2)


@only(Redis)
def test_a_gap_holds_the_release_until_it_is_acknowledged(broker, consume):
    broker.publish(RUN, QUIET)
    broker.client.xtrim("events", 1, approximate=False)
    running = consume(broker.source())
    assert "1 entry was trimmed" in blockers(running.until(exposure=1e4))["rejected-input"]
    broker.publish('{"event": "acknowledge"}')
    running.until(ready=True)


@only(Redis, RabbitMQ)
def test_a_broker_that_is_killed_and_restarted_loses_and_doubles_nothing(broker, poller):
    broker.publish(RUN, RUN)
    poller.read(2)
    broker.publish(RUN)
    broker.kill()
    assert poller.refusal()
    broker.start()
    broker.publish(RUN)
    assert (poller.read(4), poller.causes) == ((4, 4), [])


@only(Redis, RabbitMQ)
def test_a_wrong_password_is_the_cause_that_is_given(broker, poller):
    poller.restart(broker.source(url=broker.url.replace("s3cret", "wrong")))
    assert any(word in poller.refusal() for word in ("invalid username", "ACCESS_REFUSED"))


@only(Kafka, Redis, RabbitMQ)
def test_the_recipe_works_as_written(broker, daemon, tmp_path):
    kind = type(broker).__name__
    if isinstance(broker, Kafka):
        address = {"127.0.0.1:9092": broker.source()["brokers"][0], "test-failures": "events"}
    elif isinstance(broker, Redis):
        address = {"redis://127.0.0.1:6379/0": broker.url.replace("//:", "//default:")}
    else:
        address = {"amqp://guest:guest@127.0.0.1:5672/%2F": broker.url}
    (_, config), (language, producer) = recipe("queues.md", kind, address)
    if language == "sh":
        program(shlex.split(producer)[0])
    subprocess.run(["sh" if language == "sh" else sys.executable, "-c", producer], check=True)
    (tmp_path / "queue.yml").write_text(config)
    daemon("-c", tmp_path / "queue.yml").until("search", failures=1, exposure=4)


@only(RabbitMQ)
class TestRabbitMQ:
    def test_a_message_that_its_producer_repeats_counts_once(self, broker, poller):
        other = json.dumps({"exposure": 10, "failures": 1})
        broker.publish(RUN, RUN, RUN, other, ids=["a", "a", "b", "b"])
        assert poller.read(3) == (3, 12)

    def test_events_with_ids_need_no_message_id(self, broker, poller):
        rows = [json.dumps({"id": name, "exposure": 1, "failures": 1}) for name in "ab"]
        broker.publish(*rows, ids=[None, None])
        poller.die(after_commit=True)
        assert (poller.read(2), poller.causes) == ((2, 2), [])

    def test_equal_messages_without_ids_count_unless_they_may_be_repeats(self, broker, poller):
        broker.publish(RUN, RUN, ids=[None, None])
        poller.die(after_commit=False)
        assert (poller.read(2), poller.causes) == ((2, 2), [])
        broker.publish(RUN, ids=[None])
        poller.die(after_commit=True)
        poller.until(lambda: poller.causes)
        assert poller.read() == (3, 3)
        (cause,) = poller.causes
        assert "give each message a message_id" in cause

    def test_a_queue_that_is_missing_or_deleted_is_down(self, broker, poller):
        poller.read()
        broker.channel.queue_delete(broker.queue)
        poller.until(lambda: f"no queue '{broker.queue}'" in poller.health.detail)
        broker.channel.queue_declare(broker.queue, durable=True)
        broker.publish(RUN)
        assert poller.read(1) == (1, 1)

    @pytest.mark.parametrize("kind", ["classic", "quorum"])
    def test_a_queue_that_has_another_consumer_is_down(self, broker, poller, kind):
        broker.new_queue(**{"x-queue-type": kind})
        with pika.BlockingConnection(pika.URLParameters(broker.url)) as other:
            other.channel().basic_consume(broker.queue, lambda *delivery: None)
            wait_for(lambda: broker.describe().consumer_count == 1)
            assert "has another consumer" in poller.restart(broker.source()).refusal()
        broker.publish(RUN)
        assert poller.read(1) == (1, 1)

    def test_nothing_is_taken_while_the_store_can_not_be_written(self, broker, poller):
        def refuse():
            raise StorageError("the disk is full")

        broker.publish(RUN)
        poller.hub.check_storage = refuse
        with pytest.raises(StorageError):
            poller.poll()
        assert broker.unacknowledged() == 1

    def test_a_header_of_a_stream_costs_no_message_of_a_quorum_queue(self, broker, poller):
        broker.new_queue(**{"x-queue-type": "quorum", "x-delivery-limit": 1})
        headers = pika.BasicProperties(message_id="moved", headers={"x-stream-offset": 7})
        broker.channel.basic_publish("", broker.queue, RUN, headers)
        broker.publish(RUN, RUN)
        assert poller.restart(broker.source()).read(3) == (3, 3)

    def test_messages_that_can_not_be_stored_are_kept_and_not_asked_for_again(self, broker, poller):
        def refuse(*_):
            raise StorageError("the disk is full")

        broker.new_queue(**{"x-queue-type": "quorum", "x-delivery-limit": 1})
        broker.publish(RUN, RUN)
        poller.restart(broker.source())
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(poller.hub, "_store", refuse)
            for _ in range(4):
                with pytest.raises(StorageError):
                    poller.poll()
        assert poller.read(2) == (2, 2)

    def test_a_stream_is_never_taken_for_an_empty_queue(self, broker, poller):
        broker.new_queue(**{"x-queue-type": "stream"})
        poller.restart(broker.source())
        assert "is a stream" in poller.refusal()
