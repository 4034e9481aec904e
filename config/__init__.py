"""Data: the annotated example site, the default fuzzy models, the tariff menu.

Private: every module, class and function below this package may change in any release.
"""

__all__: list[str] = []
