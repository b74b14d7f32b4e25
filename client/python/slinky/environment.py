"""Reinforcement learning on a batch, by Gymnasium's conventions.

With Gymnasium installed, these are its kinds of environment and its spaces. Without it they behave
the same.
"""
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .arrays import Array
from .batch import Frames
from .client import Client, ScenarioLike

Mask = NDArray[np.bool_]
Info = dict[str, Any]


class _Box:
    """As much of Gymnasium's Box as a training loop uses."""

    def __init__(self, low: float, high: float, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self.low, self.high = np.full(shape, low, dtype), np.full(shape, high, dtype)
        self.seed()

    def seed(self, seed: int | None = None) -> None:
        self._random = np.random.default_rng(seed)

    def sample(self) -> NDArray[Any]:
        if np.isinf(self.high).any():
            return self._random.normal(size=self.shape).astype(self.dtype)
        return self._random.uniform(self.low, self.high).astype(self.dtype)

    def contains(self, x: ArrayLike) -> bool:
        return np.shape(x) == self.shape and bool(np.all((self.low <= x) & (x <= self.high)))

    __contains__ = contains


try:
    _gymnasium: Any = import_module("gymnasium")
except ImportError:
    _gymnasium = None

if TYPE_CHECKING or _gymnasium is None:
    _Space, _Single, _Vector, _NEXT_STEP = _Box, object, object, "NextStep"
else:
    _Space, _Single, _Vector = _gymnasium.spaces.Box, _gymnasium.Env, _gymnasium.vector.VectorEnv
    # Gymnasium has named its modes of autoreset since version 1.1.
    _NEXT_STEP = getattr(getattr(_gymnasium.vector, "AutoresetMode", None), "NEXT_STEP", "NextStep")


def stillness(frames: Frames, actions: Array) -> Array:
    """The default reward: less the mean squared speed of the rings that are observed."""
    reward: Array = -np.square(frames.rings[:, :, 7:10]).sum(axis=2).mean(axis=1)
    return reward


class VectorEnv(_Vector):  # type: ignore[misc,valid-type]
    """Copies of a Slinky, each with a hand that moves its first clamp.

    An action is the clamp's velocity as shares of `max_speed`, from -1 to 1: three numbers in m/s,
    or six with the rates of its rotation vector. An observation is the clamp's pose, followed by
    the 13 numbers of each of `rings`. `reward` and `terminated` get the frames after a step and its
    actions. An episode is truncated after `max_steps`, or when its solver fails, which
    info["failed"] shows. The step after an episode's last begins the next.

    `randomize` has ranges, such as {"damping": (0.1, 1)}, from which each episode draws what copies
    of a batch may differ in. Other keywords go to `Client.batch`.
    """

    metadata: Info = {"autoreset_mode": _NEXT_STEP, "render_modes": []}

    def __init__(
        self,
        client: Client,
        scenario: ScenarioLike,
        num_envs: int,
        *,
        step: float = 0.02,
        max_steps: int = 200,
        max_speed: Sequence[float] = (0.5, 0.5, 0.5),
        rings: Sequence[int] = (-1,),
        reward: Callable[[Frames, Array], ArrayLike] = stillness,
        terminated: Callable[[Frames, Array], ArrayLike] = lambda frames, actions: False,
        randomize: Mapping[str, tuple[float, float]] | None = None,
        **options: Any,
    ) -> None:
        if len(max_speed) not in (3, 6):
            raise ValueError(f"max_speed: {len(max_speed)} numbers will not do; give three or six")
        self.num_envs = num_envs
        self.batch = client.batch(scenario, size=num_envs, rings=rings, **options)
        observed, acted = 6 + 13 * len(rings), len(max_speed)
        self.single_observation_space = _Space(-np.inf, np.inf, (observed,), np.float64)
        self.observation_space = _Space(-np.inf, np.inf, (num_envs, observed), np.float64)
        self.single_action_space = _Space(-1, 1, (acted,), np.float32)
        self.action_space = _Space(-1, 1, (num_envs, acted), np.float32)
        self.np_random = np.random.default_rng()
        self._step, self._max_steps, self._max_speed = step, max_steps, np.asarray(max_speed)
        self._reward, self._terminated, self._randomize = reward, terminated, randomize or {}
        self._poses = np.zeros((num_envs, 6))
        self._observations = np.zeros((num_envs, observed))
        self._ages = np.zeros(num_envs, dtype=int)
        self._ended: Mask | None = None

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        """Begins an episode in every copy, or in those of options["reset_mask"]."""
        if seed is not None:
            self.np_random = np.random.default_rng(seed)
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        self._ended = np.zeros_like(mask) if self._ended is None else self._ended & ~mask
        return self._observe(self._begin(mask)), {}

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Mask, Mask, Info]:
        """Gives observations, rewards, terminations, truncations and infos."""
        if self._ended is None:
            raise RuntimeError("call reset before the first step")
        shares = np.asarray(actions, np.float64)
        if shares.shape != self.action_space.shape or not np.all(np.abs(shares) <= 1):
            raise ValueError(f"actions: give the shape {self.action_space.shape}, from -1 to 1")
        poses = self._poses.copy()
        poses[:, : shares.shape[1]] += shares * self._max_speed * self._step
        frames = self.batch.step(self._step, first_clamp=poses)
        self._poses, self._ages = poses, self._ages + 1
        counts = ~self._ended & ~frames.failed
        rewards = np.where(counts, self._reward(frames, shares), 0.0)
        terminations = counts & np.asarray(self._terminated(frames, shares), bool)
        if self._ended.any():
            frames = self._begin(self._ended)
        truncations = (self._ages >= self._max_steps) | frames.failed
        self._ended = terminations | truncations
        infos = {"failed": frames.failed, "_failed": frames.failed} if frames.errors else {}
        return self._observe(frames), rewards, terminations, truncations, infos

    def close(self) -> None:
        self.batch.close()
        self.closed = True

    def _begin(self, mask: Mask) -> Frames:
        self._poses[mask], self._ages[mask] = 0, 0
        count = int(mask.sum())
        values = {
            name: self.np_random.uniform(*ends, count) for name, ends in self._randomize.items()
        }
        return self.batch.reset(mask, **values)

    def _observe(self, frames: Frames) -> Array:
        """A copy that has failed keeps its last observation."""
        now = np.hstack([self._poses, frames.rings.reshape(self.num_envs, -1)])
        self._observations = np.where(frames.failed[:, None], self._observations, now)
        return self._observations.copy()


class Env(_Single):  # type: ignore[misc,valid-type]
    """One copy, for tools that take a single environment. The keywords are those of VectorEnv."""

    metadata: Info = {"render_modes": []}

    def __init__(self, client: Client, scenario: ScenarioLike, **options: Any) -> None:
        self._vector = VectorEnv(client, scenario, 1, **options)
        self.observation_space = self._vector.single_observation_space
        self.action_space = self._vector.single_action_space
        self.np_random = self._vector.np_random

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        observations, _ = self._vector.reset(seed=seed)
        self.np_random = self._vector.np_random
        return observations[0], {}

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, Info]:
        observations, rewards, terminations, truncations, infos = self._vector.step(
            np.asarray(action)[None]
        )
        info = {"failed": True} if infos else {}
        return observations[0], float(rewards[0]), bool(terminations[0]), bool(truncations[0]), info

    def close(self) -> None:
        self._vector.close()
