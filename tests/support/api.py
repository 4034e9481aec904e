"""An HTTP client on a real daemon."""

import contextlib

from tests.support.bench import write_site
from tests.support.daemon import RunningDaemon


@contextlib.contextmanager
def api(folder, text):
    """The client holds an operator's token."""
    with RunningDaemon(write_site(folder, text)) as daemon:
        yield daemon.client
