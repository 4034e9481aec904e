"""A broker, and a publisher that is quick enough not to be what is measured."""

import socket
import threading
import time
from collections.abc import Sequence
from pathlib import Path

import orjson

from tests.support.mosquitto import Mosquitto, recommended_settings

Message = tuple[str, dict]  # the topic and the payload

_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"  # 3.1.1, a clean session, no keep-alive
_PATIENCE = 120.0


def broker(folder: Path) -> Mosquitto:
    """With the queues that reliad's own Mosquitto settings have, so that no subscriber loses a burst."""
    return Mosquitto(folder, *(line for line in recommended_settings() if line.startswith("max_")))


def encode(messages: Sequence[Message], qos: int = 0) -> list[bytes]:
    packets = []
    for count, (topic, payload) in enumerate(messages):
        packet_id = (count % 65535 + 1).to_bytes(2) if qos else b""
        body = len(topic).to_bytes(2) + topic.encode() + packet_id + orjson.dumps(payload)
        high, low = divmod(len(body), 128)
        packets.append(bytes([0x30 | qos << 1, *([low | 128, high] if high else [low])]) + body)
    return packets


class Publisher:
    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port), _PATIENCE)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.sendall(_CONNECT)
        self._socket.recv(4)
        self._socket.settimeout(None)
        self._listener = threading.Thread(target=self._discard_acknowledgements, daemon=True)
        self._listener.start()

    def __enter__(self) -> "Publisher":
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.shutdown(socket.SHUT_WR)
        self._listener.join(_PATIENCE)
        self._socket.close()

    def _discard_acknowledgements(self) -> None:
        while self._socket.recv(65536):
            pass

    def send(self, packets: Sequence[bytes], per_second: float | None = None) -> None:
        """All at once, or each at its own time."""
        if per_second is None:
            self._socket.sendall(b"".join(packets))
            return
        began = time.monotonic()
        for count, packet in enumerate(packets):
            if (early := began + count / per_second - time.monotonic()) > 0:
                time.sleep(early)
            self._socket.sendall(packet)
