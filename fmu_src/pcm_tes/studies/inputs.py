"""From a profile and a store to the table of inputs."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..definition.store import Store
from ..engine.rows import Array
from ..errors import PcmError, warn
from ..files.profile import NO_POWER_INPUT, Profile, as_profile, read_profile
from ..files.profile.headings import IGNORED_COLUMNS, is_driven
from ..files.profile.table import VOLUME_FLOWS
from ..models.catalogue import Layout
from ..physics.quantity import Quantity
from ..system.circuit import M_FLOW
from ..system.second_circuit import M_FLOW_2
from ..system.variables import ALL_INPUTS, INPUTS, NEEDS, variables_of
from ..wording import option, quoted, worded


def profile_of(source: Any) -> Profile:
    """From a file's path, or from a table in memory."""
    if isinstance(source, str | os.PathLike):
        return read_profile(source)
    return as_profile(source)


def duty_of(source: Any, has_loop: bool) -> Profile:
    """A profile to judge stores by. One with power in place of an inlet would pass any store."""
    profile = profile_of(source)
    if is_driven(profile.columns) if has_loop else "T_in" in profile.columns:
        return profile
    if power := [*profile.unread_power, *{"Q_load"} & {*profile.columns, *profile.unreadable}]:
        raise PcmError(
            profile.unreadable.get(power[0])
            or f"The profile has power, in {quoted(power[0])}, but no T_in, so the"
            f" store would be judged without that load. {NO_POWER_INPUT}"
        )
    for note in profile.notes:
        if note.startswith(IGNORED_COLUMNS):
            warn(f"The profile has no T_in, so no load in it reaches the store. {note}")
    return profile


def warn_of_idle_settings(names: Iterable[str], profile: Profile, store: Store) -> None:
    for name in (name for name in names if name in in_mass_flow(profile, store)):
        setting = worded(command=f"--set {name}", python=f"The setting of {name}")
        but = ' It counts only where "auto" chooses cells or segments.' * (
            name in ("m_flow", "T_in")
        )
        warn(f"{setting} is ignored: the profile has that column.{but}")


def in_mass_flow(profile: Profile, store: Store) -> dict[str, Array]:
    """The profile's columns, with each volume flow turned into a mass flow."""
    columns = dict(profile.columns)
    for name, volume_flow in VOLUME_FLOWS.items():
        if volume_flow in columns:
            columns[name] = columns.pop(volume_flow) * getattr(store, _density_for(name, store))
    return columns


def _density_for(flow: str, store: Store) -> str:
    own = flow.replace("m_flow", "rho_fluid")
    return own if getattr(store, own) else "rho_fluid"


def input_table(
    profile: Profile, store: Store, inputs: Sequence[Quantity] = INPUTS
) -> tuple[Array, list[str]]:
    """A column for each of `inputs`, and a note for each that the store had to supply."""
    table = np.zeros((len(profile.time), len(inputs)))
    columns, notes = in_mass_flow(profile, store), []
    for name in (row.name for row in inputs if VOLUME_FLOWS.get(row.name) in profile.columns):
        key, which = _density_for(name, store), "" if name == "m_flow" else f" for {name}"
        notes.append(
            f"The volume flow{which} counts with {key} = {getattr(store, key):.10g} kg/m3."
        )
    for k, row in enumerate(inputs):
        if row.name in profile.unreadable:
            raise PcmError(profile.unreadable[row.name])
        if row.name in columns:
            table[:, k] = columns[row.name]
        elif row.kind is not bool:  # a switch that the profile lacks stays off
            table[:, k] = store.values([row])[0]
            value = f"{table[0, k]:.10g} {row.unit}"
            if row.optional and not table[0, k]:
                value = "which is unset"
            notes.append(f"The profile has no {row.name}, so it holds the store's value, {value}.")
    return table, notes


def all_inputs(profile: Profile, layout: Layout, store: Store) -> tuple[Array, list[str]]:
    """A column for each of `ALL_INPUTS`, and the notes. Those that this store lacks are unset."""
    known = variables_of(layout)
    values, notes = input_table(profile, store, known.inputs)
    table = np.zeros((len(values), len(ALL_INPUTS)))
    table[:, [ALL_INPUTS.index(row) for row in known.inputs]] = values
    for k, row in enumerate(ALL_INPUTS):
        if row in known.replaced:
            refuse_replaced(profile, row)
            table[:, k] = getattr(store, row.name)  # unused, but the engines check every input
        elif row not in known.inputs and {row.name, VOLUME_FLOWS.get(row.name)} & {
            *profile.columns
        }:
            warn(f"The profile's {row.name} is ignored: it needs {NEEDS[row.name]}.")
    warn(*(f"The profile's {name} is ignored. {why}" for name, why in profile.unreadable.items()))
    return table, notes


def refuse_replaced(profile: Profile, row: Quantity) -> None:
    if row.name in profile.columns and not profile.is_from_a_loop:
        raise PcmError(
            f"The profile has {row.name}, but in a loop that is a result: the source sets it. Give"
            " the load as Q_load, and the source as Q_capacity and T_source. To ignore the column,"
            f" give {option('columns', f'{row.name}=-', of='read_profile')}."
        )


def flows_by_circuit(profile: Profile, store: Store, circuits: int) -> list[Array]:
    return [flows_of(profile, store, flow) for flow in (M_FLOW, M_FLOW_2)[:circuits]]


def flows_of(profile: Profile, store: Store, flow: Quantity = M_FLOW) -> Array:
    """A mass flow in each row, in kg/s."""
    return input_table(profile, store, [flow])[0][:, 0]
