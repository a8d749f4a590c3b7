from ._belief_greedy import BeliefGreedy as BeliefGreedy
from ._cbs import HierarchicalSearch as HierarchicalSearch
from ._cbs import SteeredHierarchicalSearch as SteeredHierarchicalSearch
from ._jpbs import ContinuousJpbs as ContinuousJpbs
from ._jpbs import DiscreteJpbs as DiscreteJpbs
from ._random_fans import RandomFans as RandomFans
from ._sweep import Sweep as Sweep
