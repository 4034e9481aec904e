"""A real Mosquitto on loopback, and a publisher for it."""

import getpass
import signal
import socket
import subprocess
import threading

import orjson
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.programs import ROOT, free_port, listening, program, wait_for


def recommended_settings(without=("listener", "persistence_location")):
    """The lines of the configuration that ships with reliad."""
    lines = (ROOT / "deploy/mosquitto/mosquitto.conf").read_text().splitlines()
    return [line for line in lines if line and not line.startswith(("#", *without))]


class Mosquitto:
    """`with Mosquitto(tmp_path) as broker:`. Further arguments are lines for its configuration.

    It keeps sessions across `stop` and `start`. With `started=False` it has a port but is down.
    """

    def __init__(self, folder, *lines, started=True):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = folder / f"mosquitto-{self.port}"
        self.folder.mkdir()
        self._started = started
        self._process = self._publisher = None
        self.configure(*lines)

    def configure(self, *lines):
        """Takes effect at the next start. A `listener` line opens a second port, after the plain one."""
        own = [
            f"user {getpass.getuser()}",  # as root it would turn into a user who can't enter the folder
            "persistence true",
            f"persistence_location {self.folder}/",
            "set_tcp_nodelay true",
            f"listener {self.port} 127.0.0.1",
            "allow_anonymous true",
        ]
        (self.folder / "mosquitto.conf").write_text("\n".join([*own, *lines, ""]))

    def __enter__(self):
        if self._started:
            self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def start(self):
        with (self.folder / "log").open("a") as log:
            command = [program("mosquitto"), "-c", self.folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(lambda: self._process.poll() is not None or listening(self.port), "Mosquitto to listen")
        assert self._process.poll() is None, self.log

    def stop(self, how=signal.SIGTERM):
        if self._publisher:
            self._publisher.close()
        if self._process:
            self._process.send_signal(how)
            self._process.wait()
        self._process = self._publisher = None

    def restart(self):
        self.stop()
        self.start()

    def forget(self):
        """Restart without the sessions and retained messages."""
        self.stop()
        (self.folder / "mosquitto.db").unlink(missing_ok=True)
        self.start()

    def publish(self, topic, payload, qos=1, retain=False):
        """Returns once the broker has the message. A dict or a list is sent as JSON."""
        self.publish_all([(topic, payload)], qos, retain)

    def publish_all(self, messages, qos=1, retain=False):
        self._publisher = self._publisher or Publisher(self.port)
        self._publisher.publish_all(messages, qos, retain)


class Publisher:
    """Reconnects by itself and then repeats what was not acknowledged, as a device would."""

    def __init__(self, port, username=None, password=None, will=None):
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.reconnect_delay_set(0.05, 0.2)
        if username:
            self.client.username_pw_set(username, password)
        if will:
            self.client.will_set(*will, qos=1)
        connected = threading.Event()
        self.client.on_connect = lambda *_: connected.set()
        self.client.on_socket_open = lambda _client, _, opened: opened.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert connected.wait(60)

    def send(self, topic, payload, qos=1, retain=False):
        payload = orjson.dumps(payload) if isinstance(payload, dict | list) else payload
        return self.client.publish(topic, payload, qos, retain)

    def publish_all(self, messages, qos=1, retain=False):
        sent = [self.send(topic, payload, qos, retain) for topic, payload in messages]
        if qos == 0:
            sent.append(self.send("tests/all-taken", b""))  # acknowledged only after those before it
        for each in sent:
            each.wait_for_publish(60)
            assert each.is_published()

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
