"""A store that charges itself: a pump runs from when the ice is low until it is nearly full.

pcm-tes build --slave examples/thermostat_slave.py:Thermostat --check
"""

from pythonfmu import Boolean, Fmi2Causality, Fmi2Variability, Integer, Real

from pcm_tes.fmi.slave import PcmMultiFront

INPUT, OUTPUT, PARAMETER = Fmi2Causality.input, Fmi2Causality.output, Fmi2Causality.parameter


class Thermostat(PcmMultiFront):
    drives = ("m_flow",)  # the host no longer sets the flow, and can read it

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.enabled = True
        self.SOC_on, self.SOC_off = 0.2, 0.9
        self.pump_flow = self["m_flow"]  # the store file's
        self.starts, self.pump_hours = 0, 0.0
        self.is_running = False  # not a variable, but saved and restored like the others
        self["m_flow"] = 0.0

        tunable = {"causality": PARAMETER, "variability": Fmi2Variability.tunable}
        add = self.register_variable
        add(Boolean("enabled", causality=INPUT, description="The pump may run"))
        add(Real("SOC_on", **tunable, description="The pump starts below this SOC"))
        add(Real("SOC_off", **tunable, description="The pump stops above this SOC"))
        add(Real("pump_flow", causality=PARAMETER, description="The running flow"), unit="kg/s")
        add(Integer("starts", causality=OUTPUT, description="How often the pump has started"))
        add(Real("pump_hours", causality=OUTPUT, description="How long it has run"), unit="h")

    def do_step(self, current_time, step_size):
        limit = self.SOC_off if self.is_running else self.SOC_on
        will_run = self.enabled and self["SOC"] < limit
        self["m_flow"] = self.pump_flow if will_run else 0.0
        super().do_step(current_time, step_size)

        # Count only after the step, which raises if the store refuses an input.
        self.starts += will_run and not self.is_running
        self.pump_hours += will_run * step_size / 3600
        self.is_running = will_run
        return True
