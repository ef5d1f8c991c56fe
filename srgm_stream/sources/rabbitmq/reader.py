"""Reads a queue. A message is acknowledged after its commit, and its id keeps it from doubling."""

import hashlib
import logging
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pika
from pika.adapters.utils.connection_workflow import AMQPConnectorException
from pika.exceptions import AMQPError, ChannelClosedByBroker, ConnectionClosedByBroker

from srgm_stream.formats import Chunk, read_message
from srgm_stream.formats.limits import EXCERPT_LENGTH
from srgm_stream.sources.base import Batch, Health, Inlet, SourceDown, set_aside
from srgm_stream.sources.rabbitmq.options import RabbitMQSource

log = logging.getLogger(__name__)

_MESSAGES = 1_000
_HEARTBEAT_SECONDS = 5  # A server that falls silent is noticed within about four of these.


class RabbitMQReader:
    def __init__(self, source: RabbitMQSource, inlet: Inlet) -> None:
        self._source = source
        self._inlet = inlet
        self._stream = f"rabbitmq:{source.server}:{source.virtual_host}:{source.queue}"
        self._session = uuid.uuid4().hex
        self._channel: Any = None
        self._deliveries: list[tuple[Any, Any, bytes]] = []
        # The client logs each failure with a traceback; the daemon reports it once.
        is_debugging = log.isEnabledFor(logging.DEBUG)
        logging.getLogger("pika").setLevel(logging.WARNING if is_debugging else logging.CRITICAL)
        try:
            parameters = pika.URLParameters(source.url)
        except (ValueError, TypeError, SyntaxError, OSError) as error:
            # The message may quote an option's value, which may hold the password of a key file.
            cause = str(error).partition(":")[0] if "ssl_options" in source.url else error
            raise SourceDown(f"an option of the url can't be used: {cause}") from None
        parameters.heartbeat = parameters.heartbeat or _HEARTBEAT_SECONDS
        with _asking():
            self._connection = pika.BlockingConnection(parameters)

    def close(self) -> None:
        self._connection.close()

    def poll(self) -> None:
        with _asking():
            if self._channel is None:
                self._subscribe()
            self._connection.process_data_events(0.25)
            queue = self._describe_queue()
            self._connection.process_data_events(0)  # for what was sent before that answer
            if not self._channel.consumer_tags:
                raise SourceDown("the broker ended the subscription; the queue may be deleted")
        # They are kept until they are stored. Reconnecting would have them delivered again, and a
        # quorum queue drops a message that was delivered too often.
        deliveries = list(self._deliveries)
        for delivery in deliveries:
            self._inlet.add(self._batch(*delivery))
        behind = queue.message_count > 0 or len(deliveries) >= _MESSAGES
        others = queue.consumer_count - 1
        self._inlet.finish({self._source.name: Health(behind=behind or others > 0)})
        del self._deliveries[: len(deliveries)]
        if deliveries:
            with _asking():
                self._channel.basic_ack(deliveries[-1][0].delivery_tag, multiple=True)
        self._check_consumers(others)

    def _subscribe(self) -> None:
        # This raises while the log can't be written, so that no message is taken meanwhile.
        self._inlet.finish({})
        self._channel = self._connection.channel()
        self._check_consumers(self._describe_queue().consumer_count)
        self._refuse_a_stream()
        self._channel.basic_qos(prefetch_count=_MESSAGES)
        self._channel.basic_consume(
            self._source.queue,
            lambda _, *delivery: self._deliveries.append(delivery),
            exclusive=True,
        )

    def _refuse_a_stream(self) -> None:
        """A stream would show only its newest messages. It alone does not implement `basic.get`."""
        try:
            delivery = self._channel.basic_get(self._source.queue)
        except ConnectionClosedByBroker as error:
            if error.reply_code != pika.spec.NOT_IMPLEMENTED:
                raise
            cause = f"{self._source.queue} is a stream; use a classic or a quorum queue"
            raise SourceDown(cause) from None
        except ChannelClosedByBroker:  # A queue with a single active consumer refuses it too.
            self._channel = self._connection.channel()
            return
        if delivery[0] is not None:
            self._deliveries.append(delivery)

    def _describe_queue(self) -> Any:
        """The queue is never created here, or a mistyped name would look like a quiet test."""
        return self._channel.queue_declare(self._source.queue, passive=True).method

    def _check_consumers(self, others: int) -> None:
        """A quorum queue does not honour a request to be its only consumer."""
        if others > 0:
            raise SourceDown(
                f"queue {self._source.queue} has another consumer, which takes some of its "
                "messages; give this daemon a queue of its own"
            )

    def _batch(self, delivery: Any, properties: Any, body: bytes) -> Batch:
        source, message_id = self._source, properties.message_id
        name = f"message {message_id}" if message_id else "a message with no id"
        origin = f"{source.queue}, {name}"
        chunk = read_message(body, origin, source, self._inlet.zone_of)
        # Receipts leave the host out, since it may change while messages await redelivery.
        content = hashlib.sha256(f"{message_id or ''!r}".encode() + body).hexdigest()[:32]
        key = f"rabbitmq:{source.virtual_host}:{source.queue}:{content}"
        receipt: tuple[str, str] | None
        if message_id:
            receipt = (key, content)
        elif not chunk.rejects and all(event.id is not None for event in chunk.events):
            receipt = None  # The events' own ids keep them from doubling.
        elif delivery.redelivered and self._was_stored_earlier(key):
            chunk, receipt = _possible_repeat(origin, body), None
        else:
            # Equal messages may all be real, so this digest matches no other.
            receipt = (key, f"{self._session}:{delivery.delivery_tag}")
        return Batch(source.name, self._stream, origin, chunk, None, receipt)

    def _was_stored_earlier(self, key: str) -> bool:
        digest = self._inlet.receipt(key)
        return digest is not None and not digest.startswith(self._session)


def _possible_repeat(origin: str, body: bytes) -> Chunk:
    cause = (
        "the message was delivered again and equals one that is stored, so it may be a repeat; "
        "send it again if it is not, and give each message a message_id"
    )
    return set_aside(origin, cause, body[:EXCERPT_LENGTH].decode(errors="replace"))


@contextmanager
def _asking() -> Iterator[None]:
    try:
        yield
    except (AMQPError, AMQPConnectorException, OSError) as error:
        raise SourceDown(_cause(error)) from None


def _cause(error: BaseException) -> str:
    """The client wraps the error that tells why in several of its own."""
    if text := getattr(error, "reply_text", None):
        return str(text)
    inner = getattr(error, "exception", None) or next(iter(error.args), None)
    if wrapped := getattr(error, "exceptions", None):
        inner = wrapped[-1]
    if isinstance(inner, BaseException):
        return _cause(inner)
    return str(error) or type(error).__name__
