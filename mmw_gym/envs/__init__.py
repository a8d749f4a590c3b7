"""The episode, its actions, observations and reward, and the Gymnasium environments."""

__all__: list[str] = []
