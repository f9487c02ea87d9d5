"""When the store takes its samples in OpenModelica, by itself and with a given period."""

import numpy as np
import pytest

from cases import phases, worst
from fmi.modelica.test_modelica_in_omc import LONG, PAPERS, PORTS, SMALL, on_grid, ours
from pcm_tes import Blueprint, Store, Structure, build_modelica
from real_hosts import LIBRARY, OPENMODELICA, needs, time_table, translate

pytestmark = [pytest.mark.slow, needs(OPENMODELICA, LIBRARY)]

STOP, AIR = 40000, 291.15
SUPERCOOLING = Blueprint(
    Structure("fixed-grid", 2), Store(T_nucleation=268.15, T_start=300), "super"
)
# A charge, and then draws of 60 s and of 3 s between long rests.
DRAWS = phases(
    (7000, 266.15, 1.0, AIR),
    (13003, 266.15, 0.0, AIR),
    (60, 288.15, 4.0, AIR),
    (9940, 288.15, 0.0, AIR),
    (3, 288.15, 4.0, AIR),
    (9994, 288.15, 0.0, AIR),
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sampling")
    signals = "T_in=draws[1], m_flow=draws[2], T_air=draws[3]"
    text = f"""model Samples
      inner Modelica.Fluid.System system;
      {time_table("draws", DRAWS)}
      LongMultiFront.Block drawn({signals});
      LongMultiFront.Block given({signals}, samplePeriod=300);
      LongMultiFront.Block tens({signals}, samplePeriod=10);
      Ports.Prescribed piped(T=draws[1], m_flow=draws[2]);
      Ports.Prescribed wavy(T=270 + 4*sin(time/500), m_flow=1.5 + sin(time/1300));
      PcmMovingBoundary.Block relay(
        T_in=if relay.SOC > 0.5 then 283 else 263, m_flow=0.1, T_air=290);
      Ports.Prescribed flooded(T=291.15 + min(time, 600)/100, m_flow=if time < 600 then 10 else 0,
        {PAPERS});
      Ports.Prescribed trickle(
        T=if time < 2995 then 266.15 else 290,
        m_flow=if time < 1000 then 2 elseif time < 2995 then 0 else -0.01);
      Modelica.Blocks.Sources.BooleanPulse pulse(startTime=5, period=1e6, width=1e-4);
      SuperFixedGrid.Block early(T_in=270.15, m_flow=0.1, T_air=270.15, trigger=pulse.y);
      Real periods = time/drawn.samplePeriod;
      annotation (experiment(StopTime={STOP}, Interval=10));
    end Samples;"""
    files = [build_modelica(blueprint, folder) for blueprint in (LONG, SMALL, SUPERCOOLING)]
    keep = r"periods|[a-z]+\.(store\.)?(SOC|T_out|E_fluid|E_owed|samples|given|leaving)"
    return on_grid(translate(folder, "Samples", [*files, PORTS], text, keep).run(), 10)


@pytest.fixture(scope="module")
def drawn():
    return on_grid(ours(LONG, DRAWS, 10), 10)


@pytest.mark.parametrize("heat", ["drawn.E_fluid", "piped.given"])
@pytest.mark.parametrize(("before", "after"), [(20000, 20070), (30000, 30010)])
def test_a_short_draw_is_neither_missed_nor_smeared(run, drawn, heat, before, after):
    around = slice(before - 3000, after + 3000)
    own = drawn.loc[around, "E_fluid"] - drawn.loc[before, "E_fluid"]
    assert own.loc[after] == own.iloc[-1] > 1e5
    assert worst(run.loc[around, heat] - run.loc[before, heat], own) < 0.01 * own.iloc[-1]


@pytest.mark.parametrize("name", ["drawn", "piped.store"])
def test_the_outputs_are_right_between_few_samples(run, drawn, name):
    assert run[f"{name}.samples"].iloc[-1] < 60
    assert worst(run[f"{name}.SOC"], drawn["SOC"]) < 5e-4
    assert worst(run[f"{name}.T_out"], drawn["T_out"]) < 0.1


def test_inputs_that_always_change_are_followed(run):
    time = np.arange(0, STOP + 1, 2.0)
    middle = time + 1
    waves = {"T_in": 270 + 4 * np.sin(middle / 500), "m_flow": 1.5 + np.sin(middle / 1300)}
    own = on_grid(ours(LONG, {"time": time, **waves}, 10), 10)
    assert worst(run["wavy.store.SOC"], own["SOC"]) < 5e-4
    assert worst(run["wavy.leaving"], own["T_out"]) < 0.15
    assert run["wavy.store.samples"].iloc[-1] < STOP / 30


@pytest.mark.parametrize(("name", "period"), [("given", 300), ("tens", 10)])
def test_a_given_period_is_kept_and_the_outputs_hold(run, name, period):
    assert (run[f"{name}.samples"] == run.index // period).all()
    assert (run.groupby(run.index // period)[f"{name}.SOC"].nunique() == 1).all()


def test_a_model_may_still_read_the_default_period(run):
    assert run.loc[STOP, "periods"] == pytest.approx(STOP / 10)


def test_a_switch_without_hysteresis_does_not_chatter(run):
    assert run.loc[10000:, "relay.SOC"].between(0.49, 0.51).all()
    assert run["relay.samples"].iloc[-1] < STOP / 20


def test_little_is_owed_when_the_fluid_hardly_changes_temperature(run):
    assert run["flooded.store.E_owed"].abs().max() < 0.02 * run["flooded.store.E_fluid"].max()


def test_a_trickle_the_other_way_leaves_at_the_stores_temperature(run):
    assert run.loc[3000, "trickle.leaving"] == pytest.approx(
        run.loc[3000, "trickle.store.T_out"], abs=0.2
    )


def test_a_trigger_that_ends_while_the_pcm_is_warm_freezes_nothing(run):
    assert run["early.T_out"].iloc[-1] < 271
    assert run["early.SOC"].max() == 0
