"""An asyncua client that only counts notifications. It prints the count for each line of its input."""

import asyncio
import logging
import sys

from asyncua import Client


class Counter:
    count = 0

    def datachange_notification(self, node: object, value: object, data: object) -> None:
        self.count += 1


async def main(url: str, node_ids: list[str]) -> None:
    counter = Counter()
    async with Client(url, timeout=60, watchdog_intervall=10) as client:
        # The publishing interval and the queue are reliad's defaults.
        subscription = await client.create_subscription(100, counter)
        await subscription.subscribe_data_change([client.get_node(each) for each in node_ids], queuesize=100)
        while await asyncio.to_thread(sys.stdin.readline):
            print(counter.count, flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    asyncio.run(main(sys.argv[1], sys.argv[2:]))
