"""Running the jobs of one connection side by side."""

import asyncio
from collections.abc import Coroutine
from typing import Any


async def together(*jobs: Coroutine[Any, Any, None]) -> None:
    """The first job to fail ends the rest, and its error is raised bare.

    A TaskGroup would do, but on Python 3.11 it leaves its caller marked as cancelled after a failure. On
    3.11.2 the next timeout in that task then ends it, and with it the loop that reconnects.
    """
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
