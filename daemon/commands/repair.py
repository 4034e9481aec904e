"""`reliad repair`"""

from typing import Annotated
from urllib.parse import quote

import typer

from reliad.daemon.client import Client, DaemonUrlOption, TokenFileOption
from reliad.daemon.terminal import Format, FormatOption, print_json, print_table, print_text
from reliad.models.durations import format_duration
from reliad.models.repairs import Grade

_ESTIMATES = ("degradation", "age_seconds", "present_reliability", "failure_probability", "unavailability")


def command(
    asset: Annotated[str, typer.Argument(metavar="ASSET", help="The component that was repaired.")],
    grade: Annotated[Grade | None, typer.Option(help="The grade of the repair.")] = None,
    cost: Annotated[
        float | None, typer.Option(help="What was spent, in the unit of replacement_cost.")
    ] = None,
    reason: Annotated[str, typer.Option(help="What was done, and why.")] = "",
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When it was completed. Default: now.")
    ] = None,
    url: DaemonUrlOption = None,
    token_file: TokenFileOption = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Record a completed repair or replacement with the running daemon."""
    if grade is None and cost is None:
        raise typer.BadParameter("give --grade, --cost or both")
    if cost is not None and not 0 < cost < float("inf"):
        raise typer.BadParameter("the cost must be a number above 0", param_hint="--cost")
    client, path = Client(url, token_file), f"/api/v1/assets/{quote(asset, safe='')}"
    was = client.get(path)
    client.enter(f"{asset}.repair", {"grade": grade, "cost": cost, "reason": reason}, at)
    now = client.get(path)
    before, after = ({key: each[key] for key in _ESTIMATES if key in each} for each in (was, now))
    notes = now.get("notes", [])
    if output is Format.JSON:
        print_json({"asset": asset, "before": before, "after": after, "notes": notes})
        return
    for each in (before, after):
        if "age_seconds" in each:
            each["age"] = format_duration(each.pop("age_seconds"))
    rows = [(key.replace("_", " "), before.get(key), value) for key, value in after.items()]
    print_table(f"Recorded the repair of {asset}.", ["", "before", "after"], rows)
    for note in notes:
        print_text(note)
