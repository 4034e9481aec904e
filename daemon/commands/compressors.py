"""`reliad compressors`"""

from typing import Annotated

import typer

from reliad.daemon.asset_lists import chosen, documents
from reliad.daemon.compressors.tables import print_plant
from reliad.daemon.state_options import (
    AtOption,
    DataOption,
    ReadingsOption,
    SiteArgument,
    UrlOption,
    open_site,
)
from reliad.daemon.terminal import Format, FormatOption, print_json
from reliad.models.times import format_time

_KINDS = ("compressor_shop", "compressor_station", "pipeline")


def command(
    site: SiteArgument,
    assets: Annotated[
        list[str] | None,
        typer.Argument(metavar="ASSET", help="Only these shops, stations or pipelines."),
    ] = None,
    data: DataOption = None,
    url: UrlOption = None,
    readings: ReadingsOption = None,
    at: AtOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Availability, shortfall risk, learned rates and years of compressor shops, stations and pipelines.

    To try a maintenance, use `reliad what-if SITE UNIT`.
    """
    live = open_site(site, data=data, url=url, readings=readings, at=at)
    rows = chosen(live, documents(live.snapshot(), *_KINDS), assets, *_KINDS)
    if output is Format.JSON:
        print_json({"time": format_time(live.now), "compressors": rows})
    else:
        print_plant(rows)
