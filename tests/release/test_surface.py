"""All that a release offered is still there. The records were taken from that release itself."""

import json
from copy import deepcopy
from pathlib import Path

import pytest

from support.layers import EXAMPLES
from support.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.json"))


def is_required(entry):
    return entry["default"] == "required" or entry.get("optional") is False


def breaks(old, new, place=""):
    """What is lost, changed or newly required. Options and arguments may be appended."""
    key = place.rpartition("/")[2]
    if key == "arguments":
        keywords = {a["name"]: a for a in new if a["kind"] == "KEYWORD_ONLY"}
        for index, argument in enumerate(old):
            found = new[index] if index < len(new) else None
            if keywords.get(argument["name"], found) != argument:
                yield f"{place}/{argument['name']}"
        yield from (f"{place}/{a['name']}" for a in new if a not in old and is_required(a))
    elif key == "options":
        yield from [place] * (new[: len(old)] != old)
    elif isinstance(old, dict):
        for name, value in old.items():
            inner = f"{place}/{name}"
            yield from breaks(value, new[name], inner) if name in new else [inner]
        if key == "inputs":
            yield from (f"{place}/{n}" for n in new if n not in old and is_required(new[n]))
    elif old != new:
        yield place


@pytest.fixture(params=RECORDS, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_nothing_is_lost_changed_or_newly_required(released, provider):
    del released["warning codes"]
    assert list(breaks(released, surface(provider))) == []


def test_every_warning_code_is_still_given(released):
    folders = ("solver", "core", "formats", "layers", "cli")
    files = (path for name in folders for path in (EXAMPLES.parent / name).rglob("*.py"))
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    assert [code for code in released["warning codes"] if f'"{code}"' not in source] == []


def test_each_kind_of_break_is_noticed(released):
    changed = deepcopy(released)
    inputs = changed["algorithms"]["datumfit:estimate"]["inputs"]
    inputs["MODEL"]["options"].insert(1, "new")
    inputs["METHOD"]["options"].append("harmless")
    inputs["NEW"] = inputs["SOURCE"]
    del changed["command"]["fit"]["inputs"]["--json"]
    changed["python"]["fit"]["arguments"][3]["default"] = "'rigid'"
    assert sorted(breaks(released, changed)) == [
        "/algorithms/datumfit:estimate/inputs/MODEL/options",
        "/algorithms/datumfit:estimate/inputs/NEW",
        "/command/fit/inputs/--json",
        "/python/fit/arguments/model",
    ]
