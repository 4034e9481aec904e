import pytest

from reliad.daemon.sitefile.load import load_config
from tests.support.bench import errors, write_site

SITE = """
point_lists: [points.csv]
sources:
  broker: {type: mqtt, url: "mqtt://127.0.0.1:1883"}
  scada: {type: opcua, url: "opc.tcp://127.0.0.1:4840", security: none}
assets:
  r1: &relay {kind: relay, failure: {probability: 0.01, per: 1y}, inputs: {test: {stale_after: 4y}}}
  r2: *relay
"""


def test_a_spreadsheet_binds_inputs_and_adds_assets(tmp_path):
    (tmp_path / "points.csv").write_text(
        "Tag list, bay 1\n\nPoint;Kind;Source;Node;Topic;Unit;Scale;Map;Stale after;Comment\n"
        'r1.self_check;;scada;"nsu=urn:a;s=Healthy";;;;"1=ok; 0=fault";;spare\n'
        "cable.resistance;insulation;broker;;meters/1;kOhm;0,5;;7d;\n",
        encoding="utf-16",
    )
    config = load_config(write_site(tmp_path, SITE))
    assert config.points["r1.self_check"].reading(0, 0, 0).value == "fault"
    assert config.points["r2.self_check"].settings.source is None
    assert config.points["cable.resistance"].reading(3000, 0, 0).value == pytest.approx(1.5)
    assert config.points["cable.resistance"].settings.stale_after == 7 * 86400


def test_kinds_and_inputs_may_be_capitalised(tmp_path):
    (tmp_path / "points.csv").write_text("point,kind,source,topic\nCable.Resistance,Insulation,broker,a\n")
    assert load_config(write_site(tmp_path, SITE)).points["Cable.resistance"].source == "broker"


def test_a_guessed_code_page_is_owned_up_to(tmp_path):
    text = "point,kind,source,topic,description\nc.resistance,insulation,broker,a,Кабель питания щита\n"
    (tmp_path / "points.csv").write_text(text, encoding="utf-8")
    assert load_config(write_site(tmp_path, SITE)).warnings == ()
    (tmp_path / "points.csv").write_text(text, encoding="cp1251")
    (warning,) = load_config(write_site(tmp_path, SITE)).warnings
    assert "points.csv" in warning


def test_five_thousand_tags(tmp_path):
    rows = "".join(f"cable-{n},resistance,insulation,broker,meters/{n}\n" for n in range(5000))
    (tmp_path / "points.csv").write_text("asset,input,kind,source,topic\n" + rows)
    assert len(load_config(write_site(tmp_path, SITE)).sources["broker"].bindings) == 5000


def test_errors_name_the_spreadsheet_and_its_row(tmp_path):
    (tmp_path / "points.csv").write_text(
        "point,source,topic,unit,scael\n"
        "r1.supply_voltage,broker,a,Ohm,\n"
        "r9.self_check,broker,b,,\n"
        "r1.test,broker,c,,\n"
        "r1.self_chek,broker,d,,\n"
    )
    lines = errors(tmp_path, SITE).splitlines()
    wanted = ["did you mean 'scale'?", "can't be converted", "no asset 'r9'", "bound twice", "'self_check'?"]
    for number, (line, words) in enumerate(zip(lines, wanted, strict=True), 1):
        assert line.startswith(f"{tmp_path}/points.csv:{number}: ")
        assert words in line
