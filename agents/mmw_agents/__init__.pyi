from ._agent import Agent as Agent
from ._benchmark import benchmark as benchmark
from ._core import Benchmark as Benchmark
from ._loading import load_agent as load_agent
from ._training.train import train as train
from ._vec_env import make_vec_env as make_vec_env
