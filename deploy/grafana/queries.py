"""Queries that dashboards share. Each takes the worse of a redundant pair, and so counts it once."""

from deploy.grafana.panels import (
    CALM,
    CRITICAL,
    UNKNOWN,
    WARNING,
    Figure,
    number,
)

SITE = 'site=~"$site"'
STATUS = {0: ("normal", CALM), 1: ("unknown", UNKNOWN), 2: ("warning", WARNING), 3: ("critical", CRITICAL)}
UP = {0: ("down", CRITICAL), 1: ("up", CALM)}
ANY_IS_CRITICAL, ANY_IS_WARNING = (CALM, 1, CRITICAL), (CALM, 1, WARNING)
NONE_LEFT = (CRITICAL, 0, WARNING, 1, CALM)
NOT_SET = "-"  # for a result that needs an optional setting, so that its absence is no loss


def highest(result, kinds, worst="max", labels="site, asset", only=""):
    return f'{worst} by ({labels}) (reliad_{result}{{{SITE}, asset=~"$asset", kind=~"{kinds}"{only}}})'


def lowest(result, kinds):
    return highest(result, kinds, "min")


def top(result, kinds):
    return f"topk(20, {highest(result, kinds)})"


def bottom(result, kinds):
    return f"bottomk(20, {lowest(result, kinds)})"


def status(kinds):
    return Figure("Status", highest("asset_status", kinds), words=STATUS)


def coded(title, result, kinds, colours):
    """A result that is a word, as a number for each word."""
    series = (highest(result, kinds, only=f', {result}="{word}"') for word in colours)
    terms = (f"{code} * ({each} == 1)" for code, each in enumerate(series))
    return Figure(title, " or ".join(terms), words=dict(enumerate(colours.items())))


def headline(kinds, *more):
    statuses = highest("asset_status", kinds)
    unknown = f"sum(1 - {lowest('asset_known', kinds)})"
    width = 24 // (3 + len(more))
    figures = (
        (
            Figure("Assets critical", f"sum({statuses} == bool 3)", colours=ANY_IS_CRITICAL),
            "With a critical alarm.",
        ),
        (
            Figure("Assets in warning", f"sum({statuses} == bool 2)", colours=ANY_IS_WARNING),
            "With a warning at worst.",
        ),
        (
            Figure("Assets unknown", unknown, colours=(CALM, 1, UNKNOWN)),
            "An input behind their results is missing.",
        ),
        *more,
    )
    return [number(figure, about, width) for figure, about in figures]
