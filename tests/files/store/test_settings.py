"""What --set makes of a store file."""

from dataclasses import replace

import pytest

from cases import SLOW_AND_STRICT
from pcm_tes import PcmError, PcmWarning, Store, StoreFile, read_store, sweep
from pcm_tes.files.store.file import with_settings


def test_a_volume_flow_follows_the_fluid_and_a_mass_flow_does_not(tmp_path):
    def read(flow, fluid="ethylene-glycol-30"):
        (tmp_path / "s.toml").write_text(f'version = 2\nfluid = "{fluid}"\nm_flow = "{flow}"')
        return read_store(tmp_path / "s.toml")

    water = {"fluid": "water"}
    for flow in ("15 l/min", "900 kg/h"):
        assert with_settings(with_settings(read(flow), {"length": 1}), water) == read(flow, "water")
    file = read("15 l/min")
    changed = replace(file, store=replace(file.store, m_flow=2.0))
    assert with_settings(changed, water).store.m_flow == 2
    assert with_settings(with_settings(file, {"m_flow": 2}), water).store.m_flow == 2


@SLOW_AND_STRICT
def test_a_film_that_the_flow_overrides_is_said_to_be_idle():
    store, profile = Store(htc_from_flow=True), {"time": [0, 1], "T_in": 280}
    with pytest.warns(PcmWarning, match="htc_fluid is ignored"):
        with_settings(StoreFile(store), {"htc_fluid": 100})
    with pytest.warns(PcmWarning, match="htc_fluid is ignored"):
        sweep(profile, store, vary={"htc_fluid": [100]}, workers=1, segments=1)


@pytest.mark.parametrize(
    ("key", "value", "cure"),
    [
        ("valve", "true", "`valve`"),
        ("segments", "4", "simulate's `segments`"),
        ("latent_heat", "334", "kJ/kg"),
    ],
)
def test_a_refusal_names_the_cure(key, value, cure):
    with pytest.raises(PcmError, match=cure):
        with_settings(StoreFile(), {key: value})
