"""The Gymnasium environment: a batch of one."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from mmw_gym.envs._episode_access import EpisodeAccess, blank_info
from mmw_gym.envs._rendering import Renderer
from mmw_gym.tasks._catalogue import make_view, task_for
from mmw_gym.tasks._room import require_room
from mmw_gym.tasks._rules import RUNNING


class BeamEnv(EpisodeAccess, gymnasium.Env):
    """One environment of any ID. Each subclass is the specification of one kind of task."""

    def __init__(
        self,
        _id: str,
        render_mode: str | None = None,
        *,
        uniform_info: bool = False,
        info_filler: float | None = None,
        **keywords: Any,
    ) -> None:
        task = task_for(_id, keywords)
        renderer = Renderer(render_mode, task.kind)
        require_room([(task, 1)])
        super().__init__(task.engine(1), make_view(_id, task, 1), 0, renderer)
        self._blank_info = blank_info(task.kind, uniform_info, info_filler)
        self._seeded_from: np.random.Generator | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        engine = self._engine
        fixed = engine.checked_options(options)
        super().reset(seed=seed)
        if self.np_random is not self._seeded_from:
            self._seeded_from = self.np_random
            engine.seed(0, self.np_random)
        engine.plan(engine.rows, fixed)
        engine.restart(engine.rows)
        return self._observe(), self._blank_info.copy()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        engine = self._engine
        if engine.status.item() != RUNNING:
            self._engine.require_started("step")
            raise ResetNeeded("The episode has ended: call `reset` before the next `step`.")
        rewards = np.zeros(1)
        ended = engine.step(self._view.orders(engine, action, ()), engine.rows, rewards)
        if not len(ended):
            return self._observe(), rewards.item(), False, False, self._blank_info.copy()
        routes = engine.task.kind.routes
        return self._observe(), rewards.item(), not routes, routes, engine.info(0)

    def close(self) -> None:
        self._renderer.close()

    def _observe(self) -> Any:
        observations = self._view.empty_observations(1)
        self._view.observe(self._engine, observations, self._engine.rows)
        if self.render_mode == "human":
            self.render()
        return self._view.unbatch(observations, 0)


class BeamSelectionEnv(BeamEnv):
    """A transmitter probes beams toward a still receiver, and then commits to one for its data.

    Time is counted in transactions. A frame has `frame` of them (200). A probe costs one for each
    beam, plus `probe_overhead` (2), and the commit costs one. The rest of the frame carries data.

    **Action.** A fan: a row of beams of one size about the aim, which is the receiver's best guess
    of the direction. Zero beams commits the full array at the aim.

    | ID | action |
    |---|---|
    | `BeamSelection-v0` | `MultiDiscrete([10, 8, 7])`: the antennas, beams and offset of a fan |
    | `BeamSelectionContinuous-v0` | `Box(-1, 1, (3,))`: the same three |
    | `BeamSelectionDiscrete-v0` | `Discrete(41)`: 0 commits; the others are fans with no offset |
    | `BeamSelectionExact-v0` | a `Probe`, a `Commit` or a `Dict`: any beams |

    **Observation.** It is made from the `Report` alone. The exact ID gives that report as a `Dict`
    in SI units. The others give a `Box(-3, 3, (42,))`:

    | index | features |
    |---|---|
    | 0 to 11 | the power received from each beam just sent |
    | 12 to 19 | the estimated position and orientation, and their deviations |
    | 20 to 22 | the aim, its deviation, and the SNR expected there |
    | 23 to 25 | the last fan's antennas, beams and offset |
    | 26 | the frame's clock |
    | 27 to 41 | the belief over directions, seen from the aim |

    **Reward.** 0 until the commit, and then the score, from 0 to 1:
    `(1 - transactions / frame) log(1 + SNR) / log(1 + best SNR)`. Do not discount it.

    **Start and end.** Each episode draws a link from the scenario, and nothing is known of it. The
    episode terminates at the commit, or with score 0 at a probe that leaves no room for one. The
    last `info` has `score`, `transactions`, `snr_db`, `best_snr_db`, `peb_m`, `reb_rad` and
    `position_error_m`.

    **Keywords.** `scenario` or `channels`, `split`, `distance_m`, `receiver`, `reported_beams`,
    `radio`, `fixed_power`, `snr_offset_db`, `codebook`, `frame`, `probe_overhead`,
    `position_weight`, `hide_position`, `uniform_info`, `info_filler` and `render_mode`. The
    manual's page on environments explains each, and gives every feature's formula.
    """


class BeamTrackingEnv(BeamEnv):
    """A transmitter keeps a beam on a receiver that moves and gets blocked.

    An episode is a route of frames. In each frame the policy probes any number of times and commits
    once, at the costs of beam selection. The channel holds still within a frame, and moves between
    frames. The power of the committed beam is measured at no cost, and reported in the next frame.

    **Action.** `BeamTrackingExact-v0` takes a `Probe`, a `Commit` or a `Dict`: any beams.
    `BeamTracking-v0` takes a `Discrete(20)`:

    | action | meaning |
    |---|---|
    | 0 | commit the full array at the aim, the receiver's best guess of the direction |
    | 1 to 3 | scan all directions with 8, 12 or 16 wide beams |
    | 4 to 15 | cover the window with 50%, 75% or 90% of the belief, by 2, 3, 5 or 8 beams |
    | 16, 17 | commit toward the position, as reported or less the bias that probes have shown |
    | 18, 19 | probe toward the position: five wide beams, or three narrow ones less that bias |

    **Observation.** It is made from the reports alone, and has no clock of the route. The exact ID
    gives the `Report` as a `Dict` in SI units. The other gives a `Box(-3, 3, (62,))`:

    | index | features |
    |---|---|
    | 0 to 2 | the frame's clock, its probes so far, and the time since the last frame |
    | 3 to 7 | the aim, its deviation, its SNR, that against its recent peak, and the aim's rate |
    | 8 to 10 | the data's power, its change, and that power against its recent peak |
    | 11 to 14 | the last probe's antennas, beams, and strongest power and its direction |
    | 15, 16 | the time since the last probe, and since the last scan |
    | 17 to 22 | the position's presence, direction, range and deviation, and its lead on the aim |
    | 23 to 37 | the belief over directions, seen from the aim |
    | 38 to 49 | the belief over twelve sectors |
    | 50 to 61 | how much was lately sent toward each sector |

    **Reward.** At each commit, `(1 - transactions / frame) log(1 + SNR)` over the route's sum of
    `log(1 + best SNR)`. So the return is the score: the share of the route's best possible data
    that was delivered. A probe that leaves no room for the commit loses that frame.

    **Start and end.** Each episode draws a route, and nothing is known of it. Its end is a
    truncation. The last `info` has `score`, `frames`, the means over frames `transactions`,
    `snr_db`, `best_snr_db`, `snr_loss_db`, `misaligned` and `within_1db`, and the median
    `position_error_m`.

    **Keywords.** Those of beam selection, and `sweeps`, `split_by`, `frames`, `frame_s`,
    `speed_m_s`, `reward_baseline` and `scale_reward`. The manual's page on
    tracking explains each.
    """


class BeamPairsEnv(BeamEnv):
    """A base station and a turning handset keep a pair of beams aligned, on reports that come late.

    An episode is a route, and one step is one frame. Its schedule names the pair that carries the
    data, the one receive beam that listens to the broadcast, and narrow beams to probe. What it
    measures reaches the policy `report_delay` frames later. One policy decides for both ends.

    **Action.** `BeamPairsExact-v0` takes a `Schedule`, or a `Dict` of `tx`, `rx`, `listen` and
    `probes`. `BeamPairs-v0` takes a `MultiDiscrete([3, 4, 3])`, which chooses from a `PairMap`:

    | part | choices |
    |---|---|
    | data | keep the receive beam; take the best other one; take the best on another path |
    | listen with | the most promising beam; the least heard; the best other one; the data's |
    | probe | nothing; the two likeliest rivals of the data's narrow beam; the six likeliest |

    The narrow beam is always the one that the map expects most of, given the receive beam.

    **Observation.** It is made from the reports alone, and has no clock of the route. The exact ID
    gives the `PairReport` as a `Dict`. The other gives a `Box(-3, 3, (50,))` on any device:

    | index | features |
    |---|---|
    | 0 to 6 | the kept beam's SNR and rate, trend, doubt and fit, and two on its narrow beam |
    | 7 to 20 | the same of the other two, but led by their lead over it and their likeness to it |
    | 21 to 25 | the data's power, its change, and that against its peak and against the map |
    | 26 to 29 | what the last probes gained; frames since a probe, a switch and a report |
    | 30 to 33 | the first two listening beams' promise, and their likeness to the kept beam |
    | 34 to 40 | the sensor, delay, cost of probing, pace, narrow beams' gain and noise |
    | 41 to 49 | the position, and how far each candidate points from it |

    **Reward.** Tracking's, in every frame. Probes that leave no room for the data lose the frame.

    **Start and end.** An episode begins just after initial access, which has measured every
    broadcast beam with every receive beam. Its end is a truncation. The last `info` is tracking's,
    with `top1` and `best_panel`: the shares of frames on the best pair, and on its panel.

    **Keywords.** `scenario` or `channels`, `split`, `base_station`, `handset`, `sensor`,
    `report_delay`, `report_loss`, `ranging`, `fix_error_m`, `turning_rad_s`, `sway_rad`, `motion`,
    `motion_axes`, and those of tracking that set the frames, the level and the reward. The manual's
    page on beam pairs explains each.
    """
