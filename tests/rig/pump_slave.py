"""A user's slave with a variable of each kind, and with names that the rig uses too."""

from pythonfmu import Boolean, Fmi2Causality, Fmi2Variability, Integer, Real, String

from pcm_tes.fmi.slave import PcmMovingBoundary

INPUT, OUTPUT = {"causality": Fmi2Causality.input}, {"causality": Fmi2Causality.output}
FIXED = {"causality": Fmi2Causality.parameter}
TUNABLE = {**FIXED, "variability": Fmi2Variability.tunable}


class Pump(PcmMovingBoundary):
    drives = ("m_flow",)

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.speed, self.stage, self.enabled, self.ratio = 10.0, 1, True, 100.0
        self.label, self.rating, self.pumped, self.calls, self._trim = "P1", 1.0, 0.0, 0, 0
        add = self.register_variable
        add(Real("speed", **INPUT), unit="Hz")
        add(Integer("stage", **INPUT))
        add(Boolean("enabled", **INPUT))
        add(Real("ratio", **TUNABLE))
        add(Integer("trim", **TUNABLE))
        add(String("label", **TUNABLE))
        add(Real("rating", **FIXED))
        add(Real("pumped", **OUTPUT), unit="kg")
        add(Integer("calls", **OUTPUT))
        add(Boolean("=running, now", **OUTPUT, getter=lambda: self["m_flow"] != 0))

    @property
    def trim(self):
        return self._trim

    @trim.setter
    def trim(self, value):
        if abs(value) > 5:
            raise ValueError("trim goes from -5 to 5")
        self._trim = value

    def do_step(self, current_time, step_size):
        self.calls += 1  # before the division, so a failed step leaves a trace
        flow = self.enabled * self.stage * self.rating * (self.speed + self.trim) / self.ratio
        self["m_flow"] = flow
        self.pumped += flow * step_size
        return super().do_step(current_time, step_size)
