"""The entry points of the shipped agents."""

from functools import partial

from mmw_agents._loading import load_agent

ppo = partial(load_agent, "ppo")
ppo_two_bit = partial(load_agent, "ppo-two-bit")
ppo_joint = partial(load_agent, "ppo-joint")
ppo_rsrp = partial(load_agent, "ppo-rsrp")
ppo_track = partial(load_agent, "ppo-track")
ppo_track_2 = partial(load_agent, "ppo-track-2")
ppo_pairs = partial(load_agent, "ppo-pairs")
dqn = partial(load_agent, "dqn")
sac = partial(load_agent, "sac")
