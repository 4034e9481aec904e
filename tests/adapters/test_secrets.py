import pytest

from reliad.adapters.settings import Secret


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["", "\r\n", "\n  \n"])
def test_a_secret_is_read_as_editors_and_shells_save_it(tmp_path, encoding, end):
    (tmp_path / "secret").write_bytes(f"päss word {end}".encode(encoding))
    assert Secret(file=tmp_path / "secret").reveal() == "päss word "
