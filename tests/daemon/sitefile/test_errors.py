import pytest

from reliad.daemon.sitefile.load import load_config
from tests.support.bench import errors, write_site
from tests.support.cli import reliad

WRONG = """\
site: {name: riverside, timezone: Mars/Olympus}
sources:
  broker: {type: mqtt, url: "mqtt://127.0.0.1:1883", password: hunter2-inline}
assets:
  ct:
    kind: current_transformer
    failure: {probability: 1.5, per: 90d}
    inputs:
      burden: {source: broker, topic: a, unit: kV}
      ratoi: {source: broker, topic: b}
  relay:
    kind: relay
    failure: {probability: 0.01, per: 90}
    descripton: bay 1
    inputs:
      self_check: {source: scada, node: x}
  one: {kind: system, fails_when: {any: [two, ghost]}, limit: 7}
  two: {kind: system, fails_when: {any: [one]}}
  ct: {kind: component}
  pump: {kind: componnet}
asets: {}
"""


def test_every_error_is_given_at_once_with_its_line_and_mend(tmp_path):
    done = reliad("check", write_site(tmp_path, WRONG))
    assert done.returncode == 1
    found = [line.removeprefix(f"{tmp_path}/site.yaml:").split(": ", 1) for line in done.stderr.splitlines()]
    expected = [
        (1, "is no time zone"),
        (3, "write {file: PATH} or {env: NAME}"),
        (7, "must be at most 1, but is 1.5"),
        (9, "'kV' can't be converted"),
        (10, "did you mean 'ratio'?"),
        (13, "write it like 90s"),
        (14, "did you mean 'description'?"),
        (16, "there is no source 'scada'"),
        (17, "there is no asset 'ghost'"),
        (17, "must be at most 1, but is 7"),
        (18, "cycle: one -> two -> one"),
        (19, "duplicate name 'ct', first on line 5"),
        (20, "did you mean 'component'?"),
        (21, "did you mean 'assets'?"),
    ]
    for line, words in expected:
        assert any(int(at) == line and words in message for at, message in found), (line, words, done.stderr)
    assert len(found) == len(expected), done.stderr
    assert "hunter2" not in done.stderr


PUMP = "assets:\n  pump:\n    kind: component\n    failure: {probability: 0.1, per: 1y}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("assets:\n\tpump: 1\n", ":2: YAML does not allow tabs"),
        ("assets: {a: [1, 2}\n", ":1: not valid YAML"),
        ("assets: !!python/object:os.system {}\n", ":1: YAML tags are not read"),
        ("assets: *missing\n", ":1: *missing has no &missing"),
        ("assets: &self {a: *self}\n", ":1: *self has no &self"),
        ("assets: {}\n---\nb: 1\n", ":2: a second document"),
        ("assets: [a]\n", ":1: assets: must be keys and values"),
        ("assets:\n  pump:\n", ":2: assets.pump: 'kind' is missing"),
        ("assets: " + "[" * 5000 + "]" * 5000, "nested more than"),
        (PUMP + "    inputs: {test: {topic: a}}\n", ":5: assets.pump.inputs.test: 'topic' needs a 'source'"),
        (PUMP + "    alarms: {DegradationHi: {}}\n", "did you mean 'DegradationHigh'?"),
        (PUMP + "    alarms: {DegradationHigh: {warning: 0.9, critical: 0.5}}\n", "must be above 'warning'"),
        (PUMP + "alarms: {source: {SourceDown: {warning: 1}}}\n", "it is on or off"),
        (PUMP + "http: {listen: everywhere}\n", ":5: http.listen: 'everywhere' is no address"),
        (PUMP + "http: {tls: {certificat: a, key: b}}\n", "did you mean 'certificate'?"),
    ],
)
def test_one_slip(tmp_path, text, message):
    assert message in errors(tmp_path, text)


def test_a_wrong_key_is_not_also_reported_as_missing(tmp_path):
    found = errors(tmp_path, PUMP + "  both: {kind: system, fails_when: {all: [pump, {not: pump}]}}\n")
    assert len(found.splitlines()) == 1, found
    found = errors(
        tmp_path, PUMP.replace("0.1", "1.5") + "  one: {kind: system, fails_when: {any: [pump]}}\n"
    )
    assert len(found.splitlines()) == 1, found


def test_aliases_that_expand_without_bound_are_refused(tmp_path):
    lines = ["a0: &a0 [x, x, x, x, x, x, x, x, x]"]
    lines += [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30)]
    assert "aliases expand to more than" in errors(tmp_path, "\n".join(lines))


def test_aliases_can_not_hide_deep_nesting(tmp_path):
    lines = ["a0: &a0 x", *(f"a{n}: &a{n} [*a{n - 1}]" for n in range(1, 400))]
    assert "nested more than" in errors(tmp_path, "\n".join(lines))


def test_a_missing_or_empty_file_is_no_traceback(tmp_path):
    (tmp_path / "empty.yaml").touch()
    for name, message in (("absent.yaml", "absent.yaml"), ("empty.yaml", "this is no site file"), (".", "")):
        done = reliad("check", tmp_path / name)
        assert (done.returncode, message in done.stderr) == (1, True)
    assert reliad("check").returncode == 2


def test_yaml_1_2_means_what_it_says(tmp_path):
    config = load_config(
        write_site(
            tmp_path,
            """
            sources:
              no: {type: mqtt, url: mqtt://127.0.0.1:1883}
            assets:
              007: &usual
                kind: relay
                failure: {probability: 1e-3, per: 1y}
                inputs: {self_check: {source: no, topic: on, map: {on: ok, off: fault}}}
              on: {<<: *usual, description: no}
              both: {kind: system, fails_when: {all: [007, on]}}
            """,
        )
    )
    assert config.assets["both"].depends == ("007", "on")
    assert config.assets["on"].settings.description == "no"
    assert config.points["on.self_check"].reading("OFF", 0, 0).value == "fault"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_site_file_saved_on_windows(tmp_path, encoding):
    name = "Подстанция Заречная, насосная станция второго подъёма"
    path = tmp_path / "site.yaml"
    path.write_bytes(f"site:\n  name: {name}\n{PUMP}".replace("\n", "\r\n").encode(encoding))
    assert load_config(path).site.name == name
