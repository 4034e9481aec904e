"""`reliad feeders`."""

from typing import Annotated

import typer

from reliad.daemon.state_options import (
    AtOption,
    DataOption,
    ReadingsOption,
    SiteArgument,
    UrlOption,
    open_site,
)
from reliad.daemon.supply.log_indices import print_indices, print_major_days
from reliad.daemon.supply.lookup import chosen_year, indices_of
from reliad.daemon.terminal import Format, FormatOption, print_json
from reliad.models.supply.years import Calendar


def command(
    site_file: SiteArgument,
    year: Annotated[int | None, typer.Option(help="The calendar year; by default the present one.")] = None,
    district: Annotated[str | None, typer.Option(help="Only this district's feeders.")] = None,
    data: DataOption = None,
    url: UrlOption = None,
    readings: ReadingsOption = None,
    at: AtOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """IEEE 1366 indices of the site and of each feeder, from reliad's own record."""
    site = open_site(site_file, data=data, url=url, readings=readings, at=at)
    chosen = chosen_year(Calendar(site.settings.zone), year, site.now)
    document = indices_of(site, district).document(chosen, site.now)
    if output is Format.JSON:
        print_json(document)
        return
    print_indices(
        f"Indices of {chosen.label}",
        [(district or site.settings.name, document), *document["feeders"].items()],
    )
    print_major_days(document)
