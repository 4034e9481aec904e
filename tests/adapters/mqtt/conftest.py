import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.relay import Relay


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def relay(broker):
    with Relay(broker.port) as relay:
        relay.url = f"mqtt://127.0.0.1:{relay.port}"
        yield relay


@pytest.fixture(params=["5", "3.1.1"])
def protocol(request):
    return request.param
