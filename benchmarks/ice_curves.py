"""How closely Buildings' ice tank with our record follows `Store`, in OpenModelica.

It needs PCM_TES_OPENMODELICA, PCM_TES_MSL and PCM_TES_BUILDINGS; see CONTRIBUTING.md.
"""

import sys
import tempfile
from pathlib import Path

from timing import ROOT, show

from fmi.modelica.test_modelica_ice_curves import (
    DAY,
    other_day,
    package_of,
    saved,
    shipped_day,
    side_by_side,
    store_path,
)
from pcm_tes import read_store
from pcm_tes.studies.ice_curves import ice_curves
from real_hosts import BUILDINGS, LIBRARY, OPENMODELICA, buildings, missing, translate

# The plant's peak load in W, such that each tank is used about as much as the NIST tank.
LOADS = {"ice-tank": 15e3, "ice-balls": 8e3, "nist-tank": 24e3}
FREEZING, WARM = 273.15, 277.15  # K; the second is the example's own start
PLANT_DAYS = 4


def largest(difference):
    return difference.dropna().abs().max()


def given_days(folder, name, package, cycles):
    day = shipped_day(name)
    records = {"Cycles": cycles, "Day": ice_curves(store_path(name), profile=day)}
    results = side_by_side(folder, name, package, records, [day, other_day(day)])
    for case, soc in zip(("shipped day", "milder day"), results, strict=True):
        by_cycles, by_profile = (largest(soc[record] - soc["store"]) for record in records)
        yield {"store": name, "case": case, "cycles": by_cycles, "profile": by_profile}


def plant(folder, name, package, base, tank="", records=()):
    """SOC and the tank's inlet, for each temperature at the start."""
    example = (ROOT / "examples/PcmBuildings.mo").read_text(encoding="utf-8")
    folder.mkdir()
    copy = folder / "PcmBuildings.mo"
    copy.write_text(example.replace("NISTIceTankMultiFront", package.parent.name), encoding="utf-8")
    m_flow = read_store(store_path(name)).store.m_flow
    text = f"""model Plant
      extends PcmBuildings.{base}(Q_load={LOADS[name]}, m_flow_nominal={m_flow}{tank});
      Real T_in = Medium.temperature_phX(1e5, inStream(tank.port_a.h_outflow), Medium.X_default);
      Real m_flow = tank.port_a.m_flow;
      package Medium = PcmBuildings.Glycol;
      annotation (experiment(StopTime={PLANT_DAYS * DAY}, Interval=30, Tolerance=1e-6));
    end Plant;"""
    files, keep = [buildings(), package, copy, *records], "SOC|T_in|m_flow"
    model = translate(folder, "Plant", files, text, keep)
    for start in (FREEZING, WARM):
        said, rows = model.attempt("-s=cvode", f"-override=T_start={start}")
        assert rows is not None and "override" not in said, said
        yield rows[rows.index % 30 == 0]


def in_the_plant(folder, name, package, cycles):
    ours, ours_warm = plant(folder / "store", name, package, "IcePlant")
    two_days = ours.loc[: 2 * DAY, ["T_in", "m_flow"]].reset_index()
    records = {"Cycles": cycles, "Days": ice_curves(store_path(name), profile=two_days)}
    errors = {}
    for record, file in zip(records, saved(folder, records), strict=True):
        tank = f", tank(per={record}(), SOC_start=1e-6, dp_nominal={cycles.pressure_drop})"
        theirs, theirs_warm = plant(folder / record, name, package, "CurvePlant", tank, [file])
        apart = theirs["SOC"] - ours["SOC"]
        errors[record] = {
            "plant, day 1": largest(apart.loc[:DAY]),
            "plant, day 2": largest(apart.loc[DAY : 2 * DAY]),
            "plant, days 3 and 4": largest(apart.loc[2 * DAY :]),
            "plant, day 1 from 4 degC": largest((theirs_warm - ours_warm)["SOC"].loc[:DAY]),
        }
    for case, by_cycles in errors["Cycles"].items():
        yield {"store": name, "case": case, "cycles": by_cycles, "profile": errors["Days"][case]}


def main():
    if lacking := missing(OPENMODELICA, LIBRARY, BUILDINGS):
        raise SystemExit(lacking)
    for name in sys.argv[1:] or LOADS:
        with tempfile.TemporaryDirectory() as place:
            folder = Path(place)
            setup = (folder, name, package_of(name, folder), ice_curves(store_path(name)))
            rows = [*given_days(*setup), *in_the_plant(*setup)]
        show("The largest difference in SOC, by what the curves were fitted to", rows)


if __name__ == "__main__":
    main()
