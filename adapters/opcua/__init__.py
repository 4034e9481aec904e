"""OPC UA subscriptions. asyncua takes about a second to import, so it is loaded only when a feed is made."""

from collections.abc import Sequence

from reliad.adapters.binding import Binding
from reliad.adapters.feed import Feed, FeedContext, SourceType
from reliad.adapters.opcua.settings import OpcUaBinding, OpcUaSource


def _feed(settings: OpcUaSource, bindings: Sequence[Binding[OpcUaBinding]], context: FeedContext) -> Feed:
    from reliad.adapters.opcua.feed import OpcUaFeed

    return OpcUaFeed(settings, bindings, context)


SOURCE_TYPE = SourceType(OpcUaSource, OpcUaBinding, _feed)
