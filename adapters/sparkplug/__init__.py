"""Sparkplug B 3.0, as a passive host."""

from reliad.adapters.feed import SourceType
from reliad.adapters.sparkplug.feed import SparkplugFeed
from reliad.adapters.sparkplug.settings import SparkplugBinding, SparkplugSource

SOURCE_TYPE = SourceType(SparkplugSource, SparkplugBinding, SparkplugFeed)
