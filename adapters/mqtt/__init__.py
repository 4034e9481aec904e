"""MQTT 3.1.1 and 5: plain values and JSON, over a persistent session."""

from reliad.adapters.feed import SourceType
from reliad.adapters.mqtt.feed import MqttFeed
from reliad.adapters.mqtt.settings import MqttBinding, MqttSource

SOURCE_TYPE = SourceType(MqttSource, MqttBinding, MqttFeed)
