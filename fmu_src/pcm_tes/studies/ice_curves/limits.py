"""Which stores the curves can stand for."""

from ...definition.layout import system_of
from ...definition.sizes import sizes
from ...definition.store import Store, phase_change_span
from ...definition.structure import Structure
from ...errors import PcmError
from ...physics.rules import charge_limits

_WIDEST_PHASE_CHANGE = 2.0  # K
_LEAST_DRIVE = 0.5  # K


def refuse_unless_an_ice_tank(store: Store, structure: Structure) -> None:
    if cause := _cause(store, structure):
        raise PcmError(
            f"The ice tanks of Buildings and EnergyPlus cannot represent this store: {cause}."
        )
    if store.m_flow == 0:
        raise PcmError("The curves are fitted around the store's m_flow, but that is 0. Give one.")


def _cause(store: Store, structure: Structure) -> str | None:
    t_empty, t_full = map(float, charge_limits(store.flat()))
    solid, liquid = phase_change_span(vars(store))
    if t_full > t_empty:
        return "they store cold, and this is a heat store, with T_full above T_empty"
    if structure.circuits == 2:
        return "they have one circuit, and it has two"
    if structure.heater:
        return "they have no heater"
    if liquid - solid > _WIDEST_PHASE_CHANGE:
        return (
            f"they freeze and melt at one temperature, and its PCM does so over"
            f" {liquid - solid:.3g} K (the limit is {_WIDEST_PHASE_CHANGE:g} K)"
        )
    if store.T_nucleation and liquid - store.T_nucleation > _WIDEST_PHASE_CHANGE:
        return f"they do not supercool, and its PCM does so by {liquid - store.T_nucleation:.3g} K"
    if min(solid - t_full, t_empty - liquid) < _LEAST_DRIVE:
        return (
            f"they hold only latent heat, so T_full ({t_full:.5g} K) and T_empty ({t_empty:.5g} K)"
            f" must lie at least {_LEAST_DRIVE:g} K to either side of the phase change"
        )
    empty, full = system_of(structure, store).empty_and_full()
    latent_share = sizes(store).latent_capacity / abs(float(full - empty))
    if latent_share < 0.5:
        return (
            f"they hold only latent heat, and that is just {100 * latent_share:.0f} % of its"
            " capacity between T_empty and T_full"
        )
    return None
