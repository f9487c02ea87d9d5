"""The list of components. Each gives its part of the equations in this order.

The circuit and the storage must stay first, since the others find their vertices by number.
"""

from . import air, circuit, heater, sensors, storage, trigger, valve, volume
from .component import Component

COMPONENTS: tuple[type[Component], ...] = (
    circuit.Circuit,
    storage.Storage,
    air.Air,
    volume.EndVolumes,
    valve.Valve,
    trigger.Trigger,
    heater.Heater,
    sensors.Sensors,
)
