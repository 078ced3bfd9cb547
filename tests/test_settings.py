from contextlib import suppress
from datetime import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError
from engine.core.settings.validation import sections_in
from engine.settings import Settings, edit_document, parse_document, preset_names, resolve


def read(text):
    return resolve(parse_document(text))


def key_paths(model, place=()):
    for name, field in model.model_fields.items():
        yield (*place, name)
        for inner in sections_in(field.annotation):
            yield from key_paths(
                inner, (*place, name, "X") if name == "observables" else (*place, name)
            )


def test_the_more_specific_setting_wins():
    observables = read("""
        preset = "intraday"
        timezone = "Asia/Tokyo"
        detection.sensitivity = 2
        detection.pulse.sma.window = 50
        [observables.A]
        [observables.B]
        preset = "intraday"
        detection.pulse.sma.sigma = 5
    """).observables
    a, b = observables["A"], observables["B"]
    assert (a.timezone, b.timezone) == ("Asia/Tokyo", "Europe/Berlin")
    assert a.trading_hours == (time(9), time(17))
    sma = b.detection.pulse.sma
    assert (b.detection.sensitivity, sma.window, sma.sigma) == (2, 50, 5)


def test_the_presets_are_the_documented_five_and_all_load():
    assert preset_names() == ["classic", "daily", "intraday", "offline", "transactions"]
    for name in preset_names():
        assert read(f"preset = '{name}'\n[observables.A]\npreset = '{name}'").preset == (name,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timzone = 'UTC'", "timzone is not a setting. Did you mean 'timezone'?"),
        (
            "[observables.A.detection.pulse.sma]\nwindw = 3",
            "observables.A.detection.pulse.sma.windw is not a setting. Did you mean 'window'?",
        ),
        ("detection.sensitivity = -1", "detection.sensitivity is -1, but should be greater than"),
        ("detection.pulse.assembler = 'vot'", "cannot be 'vot'. Did you mean 'vote'?"),
        ("timezone = 'Europe/Berln'", "Did you mean 'Europe/Berlin'?"),
        ("calendar = 'XETRA'", "Did you mean 'XETR'?"),
        ("preset = 'clasic'", "Did you mean 'classic'?"),
        ("[[events]]\nname = 'x'", "events[1].start is missing"),
        ("detection = 3", "Write it as [detection]"),
        ("a = = 1", "line 1"),
    ],
)
def test_a_fault_is_named_with_its_place_and_remedy(text, message):
    with pytest.raises(InputError) as raised:
        read(text)
    assert message in str(raised.value)


def test_an_error_never_shows_a_url():
    with pytest.raises(InputError) as raised:
        read("connection.url = ['mysql://me:hunter2@host/db']")
    assert "hunter2" not in str(raised.value)


VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.dates() | st.times(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=600)
@given(st.sampled_from(list(key_paths(Settings))), VALUES)
def test_any_value_gives_settings_or_one_clear_line(path, value):
    for key in reversed(path):
        value = {key: value}
    try:
        assert isinstance(resolve(value), Settings)
    except InputError as error:
        assert "\n" not in str(error)


@given(st.text(min_size=1))
def test_any_name_is_written_as_text_or_refused(name):
    with suppress(InputError):
        text = edit_document("", {"observables": {name: {"source": {"key": [name]}}}})
        assert read(text).observables[name].source.key == (name,)


def test_editing_keeps_comments():
    text = edit_document("# mine\ntimezone = 'UTC'\ncalendar = 'XETR' # why\n", {"timezone": None})
    assert text == "# mine\ncalendar = 'XETR' # why\n"


def test_a_bad_change_leaves_the_file_alone(ws):
    ws.configure({"detection": {"sensitivity": 2}})
    with pytest.raises(InputError):
        ws.configure({"detection": {"sensitivity": "high"}})
    assert ws.settings.detection.sensitivity == 2
