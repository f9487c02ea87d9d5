"""The example plant of the Buildings library, as its guide builds, runs and exports it."""

import contextlib
import os
import re
import shutil

import numpy as np
import pytest

from cases import ROOT, worst
from fmi.modelica.test_modelica_checks import check_dew_point
from fmi.modelica.test_modelica_export import in_fmpy
from pcm_tes.cli import main
from real_hosts import BUILDINGS, LIBRARY, OPENMODELICA, buildings, needs, omc, translate

pytestmark = [pytest.mark.slow, needs(OPENMODELICA, LIBRARY, BUILDINGS)]

GUIDE = (ROOT / "docs/guides/plants.md").read_text(encoding="utf-8")
EXAMPLE, PACKAGE = "examples/PcmBuildings.mo", "dist/NISTIceTankMultiFront/package.mo"
TIMES = np.arange(0, 2 * 86400 + 1, 300)


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    for name in ("examples", "resources/stores"):
        shutil.copytree(ROOT / name, folder / name)
    with contextlib.chdir(folder):
        assert main(blocks("sh")[0].split()[1:]) == 0
    return folder


def translated(folder, name):
    files = [buildings(), folder / PACKAGE, folder / EXAMPLE]
    keep = r"SOC|electricity|supply\.T|day\.y|tank\.samples"
    return translate(folder / name, f"PcmBuildings.{name}", files, keep=keep)


@pytest.fixture(scope="module")
def plant(folder):
    return translated(folder, "IcePlant")


@pytest.fixture(scope="module")
def run(plant):
    return plant.run().loc[TIMES]


def test_the_plant_charges_by_night_and_holds_the_supply_by_day(run):
    assert run["SOC"].max() == pytest.approx(0.9, abs=0.02)
    assert run.loc[18 * 3600, "SOC"] < 0.5
    assert worst(run.loc[9 * 3600 : 17 * 3600, "supply.T"], 277.15) < 0.3


def test_few_samples_do_as_well_as_one_every_10_s(plant, run):
    _, fine = plant.attempt("-override=tank.samplePeriod=10")
    assert run["tank.samples"].iloc[-1] < fine["tank.samples"].iloc[-1] / 40
    assert worst(run["SOC"], fine.loc[TIMES, "SOC"]) < 0.002
    assert run["electricity"].iloc[-1] == pytest.approx(fine["electricity"].iloc[-1], rel=1e-3)


def test_the_plant_runs_with_buildings_own_tank(folder):
    assert np.ptp(translated(folder, "CurvePlant").run()["SOC"]) > 0.5


@pytest.fixture(scope="module")
def fmu(folder, tmp_path_factory):
    script = blocks("modelica")[0].replace("path/to/Buildings/package.mo", str(buildings()))
    script = script.replace("path/to/standard-library", os.environ[LIBRARY])
    said = omc(folder, *script.strip().removesuffix(";").split(";\n"))
    assert (folder / "IcePlant.fmu").is_file(), said
    return shutil.move(folder / "IcePlant.fmu", tmp_path_factory.mktemp("fmu"))


@pytest.mark.parametrize(("interface", "step"), [("ModelExchange", 300), ("CoSimulation", 10)])
def test_the_exported_plant_runs_as_in_openmodelica(fmu, run, interface, step):
    result = in_fmpy(fmu, fmi_type=interface, output_interval=step).loc[TIMES]
    assert worst(result["SOC"], run["SOC"]) < 0.002
    assert result["electricity"].iloc[-1] == pytest.approx(run["electricity"].iloc[-1], rel=1e-3)


def test_buildings_air_below_its_dew_point_gets_a_warning(tmp_path):
    check_dew_point(tmp_path, "Buildings.Media.Air", [buildings()])
