"""Warn of the physics that a store leaves out unawares, where no profile says how it is run."""

from ..errors import warn
from .buoyancy import buoyancy_warnings, warmest_in_use
from .film import film_warnings, second_film_warnings
from .store import Store


def warn_of_omissions(store: Store, circuits: int) -> None:
    warn(*film_warnings(store, store.m_flow))
    if circuits == 2:
        warn(*second_film_warnings(store, store.m_flow_2))
    warn(*buoyancy_warnings(store, store.m_flow, warmest_in_use(store)))
