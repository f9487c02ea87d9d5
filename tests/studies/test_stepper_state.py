"""A Stepper's state is read, changed, set and saved."""

import json

import numpy as np
import pytest

from cases import SMALL
from pcm_tes import MODEL_NAMES, PcmError, Stepper, Store, Structure, simulate
from pcm_tes.files.stepper_state import VERSION

TANK = Store(material="water", length=20, htc_from_flow=True, natural_convection=True)
SHORT = Structure(segments=12, **SMALL["multi-front"])


@pytest.fixture
def fleet():
    made = Stepper(TANK, SHORT, count=3)
    made.step(400, T_in=[255, 260, 265])
    made.step(100, T_in=280)
    return made


@pytest.fixture
def saved(fleet, tmp_path):
    fleet.state.save(path := tmp_path / "fleet.state")
    return path


def rewritten(path, header=(), **changes):
    with np.load(path) as archive:
        arrays = dict(archive) | changes
    arrays["pcm-tes"] = json.dumps(json.loads(str(arrays["pcm-tes"])) | dict(header))
    with path.open("wb") as file:
        np.savez(file, **{name: array for name, array in arrays.items() if array is not None})


def test_the_names_are_those_of_simulate():
    fleet = Stepper(TANK, SHORT)
    fleet.step(500, T_in=260)
    alone, state = simulate({"time": [0, 500], "T_in": 260}, TANK, SHORT, states=True), fleet.state
    assert {"h_fluid", "H_1_1"} < {*state.continuous} < {*state}
    for name in state.continuous:
        along = [alone[f"seg{k + 1}_{name}"][-1] for k in range(fleet.structure.segments)]
        assert state[name][0] == pytest.approx(along, rel=1e-7, abs=1e-7)
    assert (state["time"], state["T_in"], state["m_flow"]) == (500, 260, TANK.m_flow)


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_no_two_values_share_a_name(model):
    names = list(Stepper(model=model, engine="python").state)
    assert len(names) == len({*names})


def test_a_state_that_is_set_again_repeats_the_run(fleet):
    before = fleet.state
    fleet.step(300)
    after = fleet.state
    fleet.step(900, T_in=250)
    fleet.state = before
    assert fleet.state == before != after
    fleet.step(300)
    assert fleet.state == after


def test_members_are_resampled_and_corrected(fleet):
    soc, state = fleet.outputs["SOC"], fleet.state
    fleet.state = state.take([2, 0, 0])
    assert fleet.outputs["SOC"].tolist() == soc[[2, 0, 0]].tolist()
    fleet.state = state.take(1)
    assert fleet.outputs["SOC"].tolist() == [soc[1]] * 3
    before = fleet.outputs["T_out"]
    fleet.state = fleet.state.replace(h_fluid=fleet.state["h_fluid"] + TANK.cp_fluid)
    assert fleet.outputs["T_out"] == pytest.approx(before + 1)


def test_what_was_handed_out_never_changes(fleet):
    state, outputs = fleet.state, fleet.outputs
    table, soc = state.table.copy(), outputs["SOC"].copy()
    for _ in range(2):
        fleet.step(100)
    assert np.array_equal(state.table, table) and np.array_equal(outputs["SOC"], soc)
    with pytest.raises(ValueError, match="read-only"):
        fleet.state["time"][0] = 1


@pytest.mark.parametrize("is_saved", [False, True])
def test_it_goes_on_from_a_result(fleet, tmp_path, is_saved):
    path = tmp_path / "run.json"
    first = simulate({"time": [0, 500], "T_in": 260}, TANK, fleet.structure, save_state=path)
    fleet.state = path if is_saved else first.state
    whole = simulate({"time": [0, 500, 800], "T_in": 260}, TANK, fleet.structure)
    assert fleet.step(300)["SOC"] == pytest.approx([whole["SOC"][-1]] * 3, abs=1e-9)
    with pytest.raises(PcmError, match="The state is for tubes"):
        fleet.state = simulate({"time": [0, 1], "T_in": 260}).state


@pytest.mark.parametrize("engine", ["compiled", "python"])
def test_a_saved_state_is_exact_in_either_engine(fleet, saved, engine):
    other = Stepper(TANK, SHORT, count=3, engine=engine)
    other.state = saved
    assert other.state == fleet.state
    assert other.step(5)["T_out"] == pytest.approx(fleet.step(5)["T_out"], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("h_fluid", np.nan, "h_fluid in segment 11 is nan in the state, but must be a finite"),
        ("E_fluid", np.inf, "E_fluid is inf"),
        ("next_substep", 0, "next_substep is 0 in the state, but must be positive"),
        ("n_layers", 1.5, "must be a whole number from 0 to 4"),
        ("n_layers", 5, "must be a whole number from 0 to 4"),
        ("T_in", 20, "T_in = 20 is outside its range"),
    ],
)
def test_a_bad_value_names_its_member_and_changes_nothing(fleet, name, value, message):
    before = fleet.state
    values = before[name].copy()
    values.flat[-1] = value
    with pytest.raises(PcmError, match=f"^Member 2: .*{message}"):
        fleet.state = before.replace(time=0, **{name: values})
    assert fleet.state == before


def test_a_state_is_changed_only_by_its_names_and_shapes(fleet):
    with pytest.raises(PcmError, match="the nearest is 'h_fluid'"):
        fleet.state.replace(h_fluids=0)
    with pytest.raises(PcmError, match=r"have the shape \(3, 12\)"):
        fleet.state.replace(h_fluid=[1, 2, 3])
    with pytest.raises(PcmError, match="not a dict"):
        fleet.state = dict(fleet.state)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 4}, "has 3 members, but this Stepper has 4"),
        ({"count": 3, "segments": 16}, "is for tubes .*12 segments.* this Stepper has .*16 seg"),
        ({"count": 3, "parameters": {"dr_pcm": 0.01}}, "is from another store: dr_pcm is"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(fleet, saved, options, message):
    other = Stepper(TANK, SHORT, **options)
    with pytest.raises(PcmError, match=f"^The state {message}"):
        other.state = fleet.state
    with pytest.raises(PcmError, match=f"fleet.state: {message}"):
        other.state = saved


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"header": {"version": VERSION + 1}}, f"has version {VERSION + 1}"),
        ({"header": {"format": "other"}}, "is not a state"),
        ({"header": {"device": 3}}, "is not a state"),
        ({"h_fluid": None}, "lacks 'h_fluid'"),
        ({"extra": np.zeros(3)}, "has 'extra'"),
        ({"h_fluid": np.zeros((3, 2))}, "h_fluid has the shape"),
        ({"E_air": np.array([{}, {}, {}])}, "is not a state"),  # a pickle is never loaded
    ],
)
def test_a_changed_file_is_refused(fleet, saved, changes, message):
    rewritten(saved, **changes)
    with pytest.raises(PcmError, match=message):
        fleet.state = saved


def test_a_damaged_file_is_refused_or_read_right(fleet, saved):
    whole, before, rng = saved.read_bytes(), fleet.state, np.random.default_rng(0)
    for content in (b"", b"time,T_in\n", whole[:100], whole[:-30]):
        saved.write_bytes(content)
        with pytest.raises(PcmError, match="is not a state that a Stepper saved, or is damaged"):
            fleet.state = saved
    refused = 0
    for place in rng.integers(len(whole), size=20):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            fleet.state = saved
        except PcmError:
            refused += 1
        assert fleet.state == before
    assert refused > 10
    with pytest.raises(PcmError, match="cannot be read"):
        fleet.state = saved.with_name("missing")


def test_a_file_is_written_whole_or_not_at_all(fleet, saved, monkeypatch):
    def fill_the_disk(file, **_):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    whole = saved.read_bytes()
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(PcmError, match="cannot be written: No space"):
        fleet.state.save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [whole]


def test_a_parameter_that_was_changed_is_not_held_against_a_state(fleet):
    fleet.set_parameters(dr_pcm=0.01)
    other = Stepper(TANK, SHORT, count=3, parameters={"dr_pcm": 0.01})
    other.state = fleet.state
    assert np.array_equal(other.step(60)["SOC"], fleet.step(60)["SOC"])
