"""Tells a message that the broker sends again from a new one that happens to say the same.

A broker sends again whatever it has seen no acknowledgement for, first of all, under the same packet id
and marked as a duplicate. So a message can come twice only if it was journalled and the broker is not
known to have read its acknowledgement. The marks of those few go to disk with their readings.
"""

from collections import deque
from collections.abc import Iterable
from itertools import chain
from zlib import crc32

from reliad.adapters.mqtt.packets import DUPLICATE


class Redeliveries:
    """A mark is a packet id above 32 bits of checksum over topic and payload."""

    def __init__(self, marks: Iterable[int] = ()) -> None:
        self._expected: set[int] = set()  # from earlier connections
        self._unconfirmed = deque([list(marks)])  # of this connection, by batch
        self._batch: list[int] = []

    def reconnected(self, session_present: bool) -> None:
        # A packet id is used again only once the broker has read the acknowledgement of its last use.
        latest = {mark >> 32: mark for mark in self.marks()}
        self._expected = set(latest.values()) if session_present else set()
        self._unconfirmed = deque()
        self._batch = []

    def is_repeat(self, topic: bytes, payload: bytes | None, flags: int, packet_id: int) -> bool:
        """Note a QoS 1 message, and say whether it has been taken before."""
        mark = packet_id << 32 | crc32(payload or b"", crc32(topic))
        self._batch.append(mark)
        if not self._expected:
            return False
        if not flags & DUPLICATE:
            self._expected.clear()
        elif mark in self._expected:
            self._expected.remove(mark)
            return True
        return False

    def end_batch(self) -> list[int]:
        """The packet ids noted since the last call. If there are any, `confirmed` is owed one call."""
        batch, self._batch = self._batch, []
        if batch:
            self._unconfirmed.append(batch)
        return [mark >> 32 for mark in batch]

    def confirmed(self) -> None:
        """The broker has read the acknowledgements of the oldest batch."""
        self._unconfirmed.popleft()

    def marks(self) -> list[int]:
        return list(chain(self._expected, *self._unconfirmed))
