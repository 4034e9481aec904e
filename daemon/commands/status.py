"""`reliad status`."""

from reliad.daemon.client import Client, DaemonUrlOption, TokenFileOption
from reliad.daemon.site_tables import print_site
from reliad.daemon.terminal import Format, FormatOption, print_json


def command(
    url: DaemonUrlOption = None, token_file: TokenFileOption = None, output: FormatOption = Format.TABLE
) -> None:
    """Show a running daemon's results, sources and alarms."""
    document = Client(url, token_file).get("/api/v1/site")
    (print_json if output is Format.JSON else print_site)(document)
