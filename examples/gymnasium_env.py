"""An ice store as a Gymnasium environment, alone and as a fleet.

    python examples/gymnasium_env.py

Each hour the agent sets the power of a chiller, which shares a loop with an office and the store.
It pays for electricity, and for load that goes unmet. An episode is a day, from a random charge.
"""

from typing import ClassVar

import gymnasium as gym
import numpy as np

import pcm_tes

HOUR, KWH = 3600, 3.6e6
CHILLER, COP, PENALTY = 26e3, 3.5, 1.0  # W of cooling, and the price of a kWh that is unmet
LOAD = 1e3 * np.array([3] * 7 + [8, 14, 18, 22, 25, 28, 31, 33, 33, 30, 24, 16, 9, 6, 4, 3, 3])
PRICE = np.array([0.1] * 7 + [0.3] * 15 + [0.1] * 2)  # of a kWh of electricity
STORE = pcm_tes.Store(
    material="water",
    n_tubes=40,
    length="16 m",
    m_flow=3.0,
    htc_from_flow=True,
    natural_convection=True,
    T_source="-6 degC",  # the chiller cools no further
    T_load="10 degC",  # and a warmer loop does not cool the office
)


class IceStores(gym.vector.VectorEnv):
    """It observes the SOC and the time of day. An action is the chiller's share of full power."""

    metadata: ClassVar = {"autoreset_mode": gym.vector.AutoresetMode.NEXT_STEP}
    single_observation_space = gym.spaces.Box(0, 1, (2,))
    single_action_space = gym.spaces.Box(0, 1, (1,))

    def __init__(self, num_envs):
        self.num_envs, self.fleet = num_envs, pcm_tes.Stepper(STORE, count=num_envs, loop=True)
        self.observation_space = gym.vector.utils.batch_space(
            self.single_observation_space, num_envs
        )
        self.action_space = gym.vector.utils.batch_space(self.single_action_space, num_envs)
        self.hour, self.outputs = np.zeros(num_envs, int), self.fleet.outputs

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.restart(np.ones(self.num_envs, bool))
        return self.observation(), {}

    def step(self, actions):
        was_over, hour, before = self.hour == 24, self.hour % 24, self.outputs
        self.outputs = self.fleet.step(
            np.where(was_over, 0, HOUR), Q_load=LOAD[hour], Q_capacity=-CHILLER * actions[:, 0]
        )
        cooled, unmet = (abs(self.outputs[e] - before[e]) / KWH for e in ("E_source", "E_unmet"))
        self.hour += 1
        if was_over.any():
            self.restart(was_over)
        rewards = -PRICE[hour] * cooled / COP - PENALTY * unmet
        return self.observation(), rewards, self.hour == 24, np.zeros(self.num_envs, bool), {}

    def restart(self, members):
        self.fleet.set_parameters(SOC_start=self.np_random.uniform(0.05, 0.3, self.num_envs))
        self.outputs = self.fleet.reset(members)
        self.hour[members] = 0

    def observation(self):
        return np.column_stack([self.outputs["SOC"].clip(0, 1), self.hour / 24]).astype(np.float32)


class IceStore(gym.Env):
    """The same for one store."""

    observation_space = IceStores.single_observation_space
    action_space = IceStores.single_action_space

    def __init__(self):
        self.stores = IceStores(1)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.stores.np_random = self.np_random
        return self.stores.reset()[0][0], {}

    def step(self, action):
        observations, rewards, is_over, _, _ = self.stores.step(np.array([action]))
        return observations[0], float(rewards[0]), bool(is_over[0]), False, {}


def main():
    """Try 121 rules at once: a power to make ice with until 7:00, and a limit from then on."""
    night, day = np.mgrid[0:1:11j, 0:1:11j].reshape(2, -1)
    stores, costs = IceStores(len(night)), 0
    stores.reset(seed=0)
    for hour, load in enumerate(LOAD):
        shares = night if hour < 7 else np.minimum(day, load / CHILLER)
        _, rewards, *_ = stores.step(shares[:, np.newaxis])
        costs -= rewards
    best = np.argmin(costs)
    print(f"cost {costs[best]:.2f}, with {night[best]:.0%} at night and {day[best]:.0%} by day")


if __name__ == "__main__":
    main()
