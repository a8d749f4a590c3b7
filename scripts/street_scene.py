"""Tracing Sionna RT's scene `simple_street_canyon` on a CPU."""

import ctypes.util
import os
from pathlib import Path
from typing import Any

import numpy as np

CARRIER_HZ = 28e9  # the scene's brick is not defined at 60 GHz
TRANSMITTER_M = (-30.0, 0.0, 4.0)
RECEIVER_HEIGHT_M = 1.5
SOLVER = {"max_depth": 3, "refraction": False, "samples_per_src": 100_000, "seed": 1}


def trace(receivers_m: np.ndarray, transmitters_m: Any = (TRANSMITTER_M,), **options: Any) -> Any:
    """The scene and its paths, between isotropic and vertically polarised antennas."""
    rt = _import_sionna()
    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = CARRIER_HZ
    antenna = {"num_rows": 1, "pattern": "iso", "polarization": "V"}
    scene.tx_array = rt.PlanarArray(num_cols=options.pop("tx_antennas", 1), **antenna)
    scene.rx_array = rt.PlanarArray(num_cols=1, **antenna)
    for index, position in enumerate(transmitters_m):
        scene.add(rt.Transmitter(f"tx{index}", position=list(position)))
    for index, position in enumerate(receivers_m):
        scene.add(rt.Receiver(f"rx{index}", position=position.tolist()))
    return scene, rt.PathSolver(deterministic=True)(scene, **SOLVER | options)


def _import_sionna() -> Any:
    # Dr.Jit takes any LLVM that it finds, and crashes with version 15.
    if name := ctypes.util.find_library("LLVM-19"):
        for library in Path("/usr/lib").glob(f"*/{name}"):
            os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(library))
    import mitsuba

    if mitsuba.variant() is None:
        mitsuba.set_variant("llvm_ad_mono_polarized")
    import sionna.rt

    return sionna.rt
