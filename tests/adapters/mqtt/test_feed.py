from tests.adapters.mqtt.rig import Rig
from tests.support.sink import until


async def test_plain_and_json_values_arrive(tmp_path, broker, protocol):
    points = {
        "f.breaker": {"topic": "f", "map": {"ON": "closed", "OFF": "open"}},
        "a.resistance": {"topic": "m", "field": "a.r[1]", "time_field": "t", "unit": "kOhm"},
        "b.level": {"topic": "m", "field": ["b.c"], "scale": 2},
    }
    async with Rig(tmp_path, broker.url, points, protocol=protocol).running() as sink:
        broker.publish("f", "off", qos=0)
        broker.publish("m", {"a": {"r": [1, 2500]}, "b.c": 4, "t": 1_700_000_000_250}, qos=2)
        await until(lambda: len(sink.readings) == 3)
    assert [reading.value for reading in sink.readings] == ["open", 2.5, 8]
    assert sink.readings[1].time == 1_700_000_000.25
    assert sink.readings[2].time == sink.readings[2].received
    assert sink.described["b.level"] == {"topic": "m", "protocol": protocol, "qos": 1}
