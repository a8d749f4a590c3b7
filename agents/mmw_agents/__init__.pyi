from ._agent import Agent as Agent
from ._benchmark.results import Benchmark as Benchmark
from ._benchmark.suite import benchmark as benchmark
from ._loading import load_agent as load_agent
from ._training.train import train as train
from ._vec_env import make_vec_env as make_vec_env
