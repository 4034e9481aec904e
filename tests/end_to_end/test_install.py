"""The package as users get it: built from the files that git holds, and run outside the checkout."""

import contextlib
import shutil
import subprocess
import sys
import sysconfig
import venv

import httpx
import pytest

from tests.support.programs import ROOT, free_port, program, running, wait_for


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    git, folder = program("git"), tmp_path_factory.mktemp("repository")
    listed = subprocess.run(
        [git, "ls-files", "-co", "--exclude-standard"], cwd=ROOT, capture_output=True, text=True
    )
    if listed.returncode:
        pytest.skip("this is no git checkout")
    for name in listed.stdout.splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    for words in ("init -q", "add -A", "-c user.name=test -c user.email=test@localhost commit -qm test"):
        subprocess.run([git, *words.split()], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_an_installed_package(repository, tmp_path, origin, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    pip, wanted = [sys.executable, "-m", "pip", "--quiet"], f"git+{repository.as_uri()}"
    if origin == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository], check=True)
        wanted = next(tmp_path.glob("reliad-*.whl"))
    venv.create(tmp_path / "venv", symlinks=True)
    subprocess.run(
        [*pip, "--python", tmp_path / "venv/bin/python", "install", "--no-deps", wanted], check=True
    )
    installed = next((tmp_path / "venv").glob("lib/*/site-packages"))
    assert {path.name.partition("-")[0] for path in installed.iterdir()} == {"reliad"}
    # The dependencies are borrowed. A path file does not run the borrowed folder's own, editable reliad.
    (installed / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    port = free_port()
    ports = ["--listen", f"127.0.0.1:{port}", "--opcua-port", free_port(), "--mqtt-port", free_port()]
    with (
        running(
            [tmp_path / "venv/bin/reliad", "demo", *ports], port, cwd=tmp_path, stdout=subprocess.DEVNULL
        ) as demo,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120) as client,
    ):

        def connected():
            assert demo.poll() is None
            with contextlib.suppress(httpx.TransportError):
                return client.get("/readyz").json()["sources_down"] == 0

        wait_for(connected, "the demo's sources")
        for path in ("/", "/static/pages/overview.js", "/runbook/SourceDown", "/metrics"):
            assert client.get(path).status_code == 200, path
    assert demo.returncode == 0
