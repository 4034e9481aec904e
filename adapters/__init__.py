"""One module or folder for each outside thing: feeds, the journal, receivers, file formats.

Private: every module, class and function below this package may change in any release.
"""

__all__: list[str] = []
