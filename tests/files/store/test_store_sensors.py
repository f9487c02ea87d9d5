"""The table [sensors], and the keyword."""

import pickle
from dataclasses import asdict, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcm_tes import PcmError, Store, read_store, with_settings, write_store
from pcm_tes.definition.sensors import Sensor

PLACE = "{ along = 0.5, depth = 0.25 }"


def read(folder, lines, top=""):
    (folder / "store.toml").write_text(f"version = 2\n{top}\n[sensors]\n{lines}\n")
    return read_store(folder / "store.toml").store


def test_a_file_the_keyword_and_settings_give_the_same_sensor(tmp_path):
    table = {"along": 0.5, "depth": "25 %", "lag": "0.5 min", "offset": "1.8 degF"}
    line = 'top = { along = 0.5, depth = 0.25, lag = "30 s" }'
    stores = [
        read(tmp_path, line, top="top_offset = 1"),
        Store(sensors={"top": table}),
        Store(material="water", sensors={"top": table}),
        with_settings(Store(), {"sensors": f"{{ {line} }}", "top_offset": "1 degC"}),
    ]
    for store in stores:
        copies = [replace(store, length="2 m"), with_settings(store, {"material": "RT5HC"})]
        copies += [Store(**asdict(store)), pickle.loads(pickle.dumps(store))]
        assert {each.sensors for each in (store, *copies)} == {(Sensor("top", 0.5, 0.25, 30, 1),)}
    assert with_settings(stores[0], {"sensors": "{}"}).sensors == ()
    assert "sensors" not in repr(Store())


@given(
    st.dictionaries(
        st.from_regex(r"[p-r][A-Z0-9]{0,3}", fullmatch=True),
        st.fixed_dictionaries(
            {"along": st.floats(0, 1), "depth": st.floats(0, 1)},
            optional={"lag": st.floats(1e-3, 1e6), "offset": st.floats(-100, 100)},
        ),
        max_size=8,
    )
)
def test_written_sensors_read_back_exactly(tmp_path_factory, sensors):
    path, store = tmp_path_factory.getbasetemp() / "sensors.toml", Store(sensors=sensors)
    write_store(path, store)
    assert read_store(path).store == store


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("a = { along = 1.2, depth = 0 }", "a lies outside the store, at along = 1.2"),
        ("a = { along = 1, depth = -0.1 }", "a lies outside the store, at depth = -0.1"),
        ("a = { along = nan, depth = 0 }", "nan"),
        ('a = { along = 1, depth = "5 mm" }', "a_depth = '5 mm' has a unit that does not convert"),
        ("a = { along = 1, depth = 0, lag = -2 }", "a_lag = -2 is outside its range"),
        ("a = { along = true, depth = 0 }", "a_along must be a number"),
        ("a = { along = 1 }", "a needs depth, which runs from"),
        ("a = { along = 1, dept = 0 }", "unknown key 'dept'; the nearest is 'depth'"),
        ("a = 0.5", "a must be a table"),
        (f"a = {PLACE}\nlength = 2", r"length is below \[sensors\]; move it up"),
        (f"a = {PLACE}\ncells = 2", r"move it below \[model\]"),
        (f"out = {PLACE}", "T_out, which clashes with T_out"),
        (f"Sat = {PLACE}", "clashes with T_sat"),
        (f"fin_2 = {PLACE}", "clashes with another column"),
        (f"tc1 = {PLACE}\nTC_1 = {PLACE}", "T_TC_1, which clashes with T_tc1"),
        (f'"top left" = {PLACE}', "'top left' is not"),
        (f'"a\\n" = {PLACE}', "A sensor's name must be"),
        ("\n".join(f"p{k} = {PLACE}" for k in range(9)), "9 sensors; the limit is 8"),
    ],
)
def test_a_bad_sensor_is_refused_with_its_cause(tmp_path, lines, cause):
    with pytest.raises(PcmError, match=cause):
        read(tmp_path, lines)


def test_a_setting_needs_its_sensor(tmp_path):
    with pytest.raises(PcmError, match=r"'prob_offset' is not a known .* 'probe_offset'"):
        with_settings(read(tmp_path, f"probe = {PLACE}"), {"prob_offset": 1})
    with pytest.raises(PcmError, match="sensors must be a table"):
        Store(sensors="probe")
