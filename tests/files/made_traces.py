"""A calorimeter, simulated: a sample of known latent heat behind a resistance and a slow sensor."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.special import ndtr

from pcm_tes.files.materials import material

# The liquid fraction, against the distance from the peak in its widths.
SHAPES = {
    "even": ndtr,
    "tail below": lambda x: 1 - np.exp(-np.exp(np.minimum(x, 30))),
    "flat top": lambda x: np.clip(x / 4 + 0.5, 0, 1),
    "shoulder": lambda x: 0.8 * ndtr(x) + 0.2 * ndtr(x / 2 + 1.5),
}


def product_curve(name):
    """Kelvins from its melting point, and liquid fractions. Many have long, low tails."""
    values = material(name, curves=True)
    kelvin, liquid = np.transpose(values["melting_curve"])
    return kelvin - values["T_sat"], liquid


@dataclass(frozen=True)
class Run:
    """In °C, s, J/g and W/g."""

    latent: float = 180.0  # at the mean melting temperature
    peak: float = 40.0
    width: float = 1.0
    shape: str = "even"  # or the name of a product
    cp_solid: float = 2.0
    cp_liquid: float = 2.0
    start: float = 15.0
    end: float = 65.0
    rate: float = 2 / 60
    rows: int = 600
    resistance: float = 0.0  # K per W/g, from the furnace to the sample
    sensor_lag: float = 0.0
    logs_sample: bool = True  # or else the furnace's temperature
    sign: int = 1
    offset: float = 0.0
    drift: float = 0.0  # over the whole scan
    bow: float = 0.0
    start_up: float = 0.0
    settling: float = 20.0
    swings: bool = False
    noise: float = 0.0
    seed: int = 0
    second_peak: tuple[float, float] = (0.0, 0.0)  # its temperature and heat

    def enthalpy(self, celsius):
        if self.shape in SHAPES:
            liquid = SHAPES[self.shape]((celsius - self.peak) / self.width)
        else:
            corners = np.interp(celsius - self.peak, *product_curve(self.shape))
            liquid = gaussian_filter1d(corners, 0.4 / (celsius[1] - celsius[0]), mode="nearest")
        mean = np.sum(np.gradient(liquid) * celsius)
        cp = self.cp_solid + (self.cp_liquid - self.cp_solid) * liquid
        where, heat = self.second_peak
        return cp * (celsius - mean) + self.latent * liquid + heat * ndtr(celsius - where)

    def columns(self):
        """Time, temperature and heat flow."""
        fine, direction = 4 * self.rows, np.sign(self.end - self.start)
        seconds, step = np.linspace(0, abs(self.end - self.start) / self.rate, fine, retstep=True)
        furnace = self.start + direction * self.rate * seconds
        celsius = np.linspace(self.peak - 400, self.peak + 400, 80_001)
        enthalpy = self.enthalpy(celsius)
        # Implicit Euler for R dh/dt = T_furnace - T.
        pace = max(self.resistance, 1e-9) / step
        balance, heat = celsius + pace * enthalpy, [np.interp(self.start, celsius, enthalpy)]
        for wall in furnace[1:]:
            heat.append(np.interp(wall + pace * heat[-1], balance, enthalpy))
        kept = np.exp(-step / max(self.sensor_lag, 1e-9))
        flow = lfilter([1 - kept], [1, -kept], np.gradient(heat, step))
        logged = np.interp(heat, enthalpy, celsius) if self.logs_sample else furnace

        # Each row is a mean, as an instrument's is.
        seconds, logged, flow = (c.reshape(-1, 4).mean(axis=1) for c in (seconds, logged, flow))
        along, settled = np.linspace(-1, 1, self.rows), seconds / self.settling
        flow += self.offset + self.drift * along / 2 + self.bow * along**2
        flow += self.start_up * np.exp(-settled) * np.cos(2 * settled * self.swings)
        flow += np.random.default_rng(self.seed).normal(0, self.noise, self.rows)
        return seconds, logged, self.sign * flow


def csv(*runs):
    """One run after the other."""
    lines, before = ["time [s],T [degC],heat flow [W/g]"], 0.0
    for run in runs:
        seconds, celsius, flow = run.columns()
        lines += map("{:.3f},{:.4f},{:.7f}".format, before + seconds, celsius, flow)
        before += seconds[-1] + seconds[0]
    return "\n".join([*lines, ""])


def random_run(seed, flaws=1.0):
    """`flaws` scales the drift, the start-up and the noise. At 1 a laboratory would repeat many."""
    draw = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(draw.uniform(np.log(low), np.log(high))))

    latent, width, rate = between(50, 350), between(0.2, 3), between(0.3, 15) / 60
    resistance, sensor_lag = between(0.02, 1), between(0.5, 10)
    spread = np.sqrt(width**2 + resistance * rate * latent / 4 + (rate * sensor_lag) ** 2)
    height, peak = latent * rate / (2.5 * spread), draw.uniform(-20, 120)
    below, above = (min(spread * between(5 / flaws**0.4, 40), 100) for _ in range(2))
    cp_solid = draw.uniform(1.4, 2.4)
    return Run(
        latent=latent,
        peak=peak,
        width=width,
        shape=str(draw.choice(list(SHAPES))),
        cp_solid=cp_solid,
        cp_liquid=cp_solid + draw.uniform(-0.3, 1.5),
        start=peak - below,
        end=peak + above,
        rate=rate,
        rows=int(between(200, 1500)),
        resistance=resistance,
        sensor_lag=sensor_lag,
        logs_sample=bool(draw.integers(2)),
        sign=int(draw.choice([-1, 1])),
        offset=draw.uniform(-3, 3) * height,
        drift=flaws * draw.normal(0, 0.2) * height,
        bow=flaws * draw.normal(0, 0.03) * height,
        start_up=flaws * draw.normal(0, 1) * height,
        settling=below / rate * between(0.01, 0.1),
        swings=bool(draw.integers(2)),
        noise=flaws * between(1e-4, 0.03) * height,
        seed=seed,
    )


def product_run(seed, name, flaws):
    """With that product's curve, and a scan from 15 K below it to 15 K above."""
    run, (kelvin, _) = random_run(seed, flaws), product_curve(name)
    return replace(run, shape=name, start=run.peak + kelvin[0] - 15, end=run.peak + kelvin[-1] + 15)
