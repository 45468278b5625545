"""The JSON against the SDK's models, which are generated from Grafana's schema."""

import copy
import enum
import importlib
import inspect
import json
import os
import sys
import types
import typing
from pathlib import Path

import jsonschema
import pytest
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard, units

from dashboards.grafana import documents
from tests.dashboards.grafana.viewer import BOARDS, SHIPPED

SCHEMA = os.environ.get("GRAFANA_SCHEMA")
UNITS = {value for name, value in vars(units).items() if name[0].isupper() and isinstance(value, str)}
pytestmark = pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")
each_board = pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)


def plain(model):
    return json.loads(json.dumps(model, cls=JSONEncoder))


def fits(value, kind):
    """The models' own readers let unknown keys and enum values by, so this walks their annotations."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return any(fits(value, part) for part in parts)
    if origin is typing.Literal:
        return value in parts
    if origin is list:
        return isinstance(value, list) and all(fits(item, parts[0]) for item in value)
    if origin is dict:
        return isinstance(value, dict) and all(fits(item, parts[1]) for item in value.values())
    if kind is object or kind.__name__ == "Dataquery":
        return True
    if issubclass(kind, enum.Enum):
        return value in [member.value for member in kind]
    if not hasattr(kind, "to_json"):
        return isinstance(value, (int, float) if kind is float else kind)
    if not isinstance(value, dict):
        return False
    hints = typing.get_type_hints(kind, vars(sys.modules[kind.__module__]))
    probe = kind()
    constant = "type_val" in hints and "type_val" not in inspect.signature(kind).parameters
    if constant and value.get("type") != probe.type_val:
        return False
    for name in hints:
        setattr(probe, name, name)
    names = probe.to_json()  # each JSON key, with the attribute that it comes from
    return all(key in names and fits(item, hints[names[key]]) for key, item in value.items())


def faults(board):
    found = [] if fits(board, dashboard.Dashboard) else ["dashboard"]
    for panel in board["panels"]:
        models = importlib.import_module(f"grafana_foundation_sdk.models.{panel['type']}")
        custom = getattr(models, "FieldConfig", None)
        settings = [panel["fieldConfig"]["defaults"]]
        for override in panel["fieldConfig"].get("overrides", []):
            for setting in override["properties"]:
                head, _, key = setting["id"].partition(".")
                settings.append({head: {key: setting["value"]} if key else setting["value"]})
        sound = fits(panel["options"], models.Options)
        for setting in settings:
            unit = setting.get("unit", "none")
            sound &= unit in UNITS or unit.startswith("suffix:")
            # A data link is modelled as a dashboard's link, of which it is a part.
            sound &= fits(setting, dashboard.FieldConfig)
            sound &= "custom" not in setting or fits(setting["custom"], custom)
        if not sound:
            found.append(panel["title"])
    return found


def mended(schema):
    """Grafana's source lets these two be anything. Its generated JSON schema takes only objects for that."""
    for model, key in (("MatcherConfig", "options"), ("DynamicConfigValue", "value")):
        schema["definitions"][model]["properties"][key] = {}
    return schema


def test_the_shipped_json_is_what_the_code_builds():
    shipped = {path.name: path.read_text("utf-8") for path in SHIPPED.iterdir()}
    assert shipped == documents(), "run: python -m dashboards.grafana"
    assert sorted(BOARDS) == ["accuracy", "firmware", "health", "live"]


@each_board
def test_it_fits_grafanas_models(board):
    assert faults(board) == []
    assert plain(dashboard.Dashboard.from_json(copy.deepcopy(board))) == board
    for panel in board["panels"]:
        models = importlib.import_module(f"grafana_foundation_sdk.models.{panel['type']}")
        assert plain(models.Options.from_json(panel["options"])) == panel["options"]
        if custom := panel["fieldConfig"]["defaults"].get("custom"):
            assert plain(models.FieldConfig.from_json(custom)) == custom


@pytest.mark.system
@pytest.mark.skipif(not SCHEMA, reason="needs GRAFANA_SCHEMA, the path of Grafana's dashboard JSON schema")
@each_board
def test_it_fits_grafanas_schema(board):
    schema = mended(json.loads(Path(SCHEMA).read_text("utf-8")))
    jsonschema.validate(board, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(board | {"graphTooltip": "shared"}, schema)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('"graphTooltip"', '"graphToolTip"'),
        ('"refresh": 2', '"refresh": 7'),
        ('"velocityms"', '"m/s"'),
        ('"mapping": "auto"', '"mapping": "by hand"'),
        ('"showPoints"', '"showDots"'),
        ('"custom.show"', '"custom.shown"'),
        ('"color-text"', '"colour-text"'),
        ('"fill": "dash"', '"fill": "dashed"'),
    ],
)
def test_the_check_refuses_a_wrong_key_or_value(right, wrong):
    assert faults(json.loads(json.dumps(BOARDS["live"]).replace(right, wrong)))


@each_board
def test_panels_have_units_and_places_of_their_own(board):
    cells = []
    for panel in board["panels"]:
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        cells += [(column, row) for column in range(x, x + w) for row in range(y, y + h)]
        sources = [target["datasource"]["uid"] for target in panel["targets"]]
        assert sources[0] == "humpbench"
        assert panel["datasource"]["uid"] == ("-- Mixed --" if "grafana" in sources else "humpbench")
        assert len({target["refId"] for target in panel["targets"]}) == len(panel["targets"])
        assert (
            panel["type"] == "table"
            or panel["title"] == "Verdict"
            or panel["fieldConfig"]["defaults"]["unit"]
        )
    height = max(row for _, row in cells) + 1
    assert sorted(cells) == [(column, row) for column in range(24) for row in range(height)]
    assert len({panel["id"] for panel in board["panels"]}) == len(board["panels"])
    assert [(link["type"], link["tags"]) for link in board["links"]] == [("dashboards", board["tags"])]
