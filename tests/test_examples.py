"""Run the examples, and the code on the pages that go with them."""

import importlib
import itertools
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cases import SLOW_AND_STRICT, rms
from pcm_tes import read_reduced
from pcm_tes.cli import main
from reduced_cases import ICE_BALLS
from test_docs import text_of

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def example():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "examples")
        patch.setenv("MPLBACKEND", "agg")
        yield importlib.import_module


@pytest.fixture(scope="module")
def plant(example):
    return example("closed_loop")


@pytest.fixture(scope="module")
def fmu(built, plant):
    return built("multi-front", native=True, store=plant.STORE)


@pytest.fixture(scope="module")
def thermostat_day(plant, fmu):
    return plant.run_day(fmu, plant.thermostat(plant.time_clock()))


def serves_the_load(plant, day):
    return day.T_loop.max() <= plant.WARMEST_SUPPLY


def test_the_loop_keeps_energy_and_barely_depends_on_the_step(plant, fmu, thermostat_day):
    coarse, fine = thermostat_day, plant.run_day(fmu, plant.thermostat(plant.time_clock()), 1.0)
    for day in (coarse, fine):
        assert abs(plant.energy_error(day)) < 1e-11 * plant.integral(day, day.load)
        assert np.ptp(day.SOC) > 0.9
    assert np.abs(fine.SOC[::60].to_numpy() - coarse.SOC).max() < 0.001
    assert np.abs(fine.T_loop[::60].to_numpy() - coarse.T_loop).max() < 0.1
    assert plant.cost(coarse) == pytest.approx(plant.cost(fine), rel=1e-3)


@SLOW_AND_STRICT
def test_the_mpc_serves_the_load_for_less_and_ends_as_charged(example, plant, built):
    mpc = example("predictive_control")
    fmu = built("multi-front", native=True, store=mpc.REAL_STORE)
    rival = plant.run_day(fmu, plant.thermostat(mpc.SETPOINTS))
    planner = mpc.Planner(read_reduced(ICE_BALLS), last_charge=rival.charge.iloc[-1])
    day = plant.run_day(fmu, planner)
    assert day.load.equals(rival.load)
    assert serves_the_load(plant, day) and serves_the_load(plant, rival)
    assert day.SOC.iloc[-1] >= rival.SOC.iloc[-1] >= mpc.REAL_STORE.SOC_start
    assert plant.energy_gain(day) <= plant.energy_gain(rival)
    assert plant.cost(day) < 0.98 * plant.cost(rival)
    estimated = np.array([each.SOC for each in planner.estimates])
    assert rms(estimated[720:], day.SOC[720:-1]) < 0.02


def test_the_full_model_delivers_the_schedule(example, plant):
    script = example("schedule")
    charging, discharging = script.plan(read_reduced(ICE_BALLS).limits(plant.HOUR))
    heats = script.delivered(charging, discharging)
    assert discharging.sum() * plant.HOUR > 100 * plant.KWH
    assert (plant.LOAD + charging - discharging).max() <= plant.CHILLER_CAPACITY + 1e-3
    assert -heats[heats < 0].sum() == pytest.approx(charging.sum() * plant.HOUR, rel=0.03)
    assert heats[heats > 0].sum() == pytest.approx(discharging.sum() * plant.HOUR, rel=0.03)


@pytest.mark.slow
def test_the_thermostat_is_well_tuned(plant, fmu, thermostat_day):
    settings = itertools.product((-4, -7, -10, -15, -20), (1, 4, 6, 7), (21, 22, 23), (6, 7, 8))
    days = (plant.run_day(fmu, plant.thermostat(plant.time_clock(*s))) for s in settings)
    costs = [
        plant.cost(day)
        for day in days
        if serves_the_load(plant, day) and day.SOC.iloc[-1] >= plant.STORE.SOC_start
    ]
    assert plant.cost(thermostat_day) == pytest.approx(min(costs), rel=0.002)


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("closed_loop", r"cost \d.*energy error"),
        pytest.param(
            "predictive_control",
            r"thermostat: cost \d.*MPC: cost \d.*24 solves: median \d",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_script_prints_and_plots(tmp_path, script, printed):
    command = [sys.executable, ROOT / "examples" / f"{script}.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert re.search(printed, done.stdout.decode(errors="replace"), re.DOTALL)
    assert (tmp_path / "out" / f"{script.replace('_', '-')}.png").stat().st_size > 10_000


@pytest.mark.slow
def test_the_schedule_prints_its_energies(tmp_path):
    command = [sys.executable, ROOT / "examples/schedule.py", ICE_BALLS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True, text=True)
    assert re.search(r"discharged: 12\d\.\d kWh planned, 12\d\.\d delivered", done.stdout)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["control.md", "hosts.md#The SSP package"])
def test_the_code_on_the_page_runs(example, tmp_path, monkeypatch, capsys, page):
    text = text_of(f"docs/guides/{page}")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "resources", "resources")
    for command in re.findall(r"^pcm-tes (.*)$", text, re.MULTILINE):
        main(command.split())
    capsys.readouterr()
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec("\n".join(blocks), {})
    promised = re.findall(r"^print\(.*\)  # (.*)$", "\n".join(blocks), re.MULTILINE)
    assert promised
    said = capsys.readouterr().out.splitlines()
    assert [line for line in said if "too coarse" not in line] == promised


@SLOW_AND_STRICT
@pytest.mark.filterwarnings("ignore:.*we recommend using a symmetric and normalized space")
def test_gymnasium_accepts_the_environment(example):
    from gymnasium.utils.env_checker import check_env

    store = example("gymnasium_env").IceStore()
    check_env(store, skip_render_check=True)
    (start, _), _ = store.reset(seed=1)
    (soc, _), reward, *_ = store.step(np.ones(1, np.float32))
    assert soc > start and reward < 0


@SLOW_AND_STRICT
def test_the_gymnasium_fleet_starts_a_new_day_and_finds_that_ice_pays(example, capsys):
    script = example("gymnasium_env")
    stores, actions = script.IceStores(2), np.array([[0.0], [1.0]], np.float32)
    stores.reset(seed=0)
    *day, (observations, rewards, *_) = (stores.step(actions) for _ in range(25))
    assert [is_over.all() for _, _, is_over, _, _ in day] == [False] * 23 + [True]
    assert observations in stores.observation_space
    assert not rewards.any() and not observations[:, 1].any()
    script.main()
    night, by_day = map(int, re.findall(r"(\d+)%", capsys.readouterr().out))
    assert night / 100 * script.CHILLER > 2 * script.LOAD[0] and by_day < 100
