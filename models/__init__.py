"""Mathematics and domain rules. No I/O, no clock, no asyncio.

Private: every module, class and function below this package may change in any release.
"""

__all__: list[str] = []
