"""The installed `reliad` command."""

import subprocess
import sys
from pathlib import Path

RELIAD = str(Path(sys.executable).with_name("reliad"))


def reliad(*arguments, **options):
    done = subprocess.run(
        [RELIAD, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done
