"""The receivers that have a name."""

import importlib
from typing import Any

from mmw_gym.support._errors import require_known

RECEIVERS = {
    "ideal": "_oracles:IdealReceiver",
    "bound": "_oracles:BoundReceiver",
    "coherent": "_coherent:CoherentReceiver",
    "waveform": "waveform._receiver:WaveformReceiver",
    "rsrp": "rsrp._receiver:RsrpReceiver",
}
EXPLOITABLE = ("ideal", "bound")


def find_receiver(name: str) -> Any:
    """Its class. Each is imported only when it is used."""
    require_known("receiver", name, RECEIVERS)
    module, _, member = RECEIVERS[name].partition(":")
    return getattr(importlib.import_module(f"mmw_gym.receivers.{module}"), member)
