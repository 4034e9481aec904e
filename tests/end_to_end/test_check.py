from tests.support.cli import reliad


def test_an_inferred_code_page_is_a_warning(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_bytes("site: {name: северная-подстанция}\nassets: {линия: {kind: feeder}}\n".encode("cp1251"))
    done = reliad("check", path)
    assert (done.returncode, "read as cp1251" in done.stderr) == (0, True)
