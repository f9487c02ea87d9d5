"""The list of components. Each gives its part of the equations in this order.

The circuits and the storage must stay first, since they find their vertices by number.
"""

from . import air, circuit, heater, loop, second_circuit, sensors, storage, trigger, valve, volume
from .component import Component

COMPONENTS: tuple[type[Component], ...] = (
    circuit.Circuit,
    storage.Storage,
    second_circuit.SecondCircuit,
    air.Air,
    volume.EndVolumes,
    valve.Valve,
    trigger.Trigger,
    heater.Heater,
    loop.Loop,
    sensors.Sensors,
)
