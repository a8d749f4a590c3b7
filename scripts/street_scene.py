"""Tracing Sionna RT's scene `simple_street_canyon` on a CPU."""

import ctypes.util
import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

CARRIER_HZ = 28e9  # the scene's brick is not defined at 60 GHz
TRANSMITTER_M = (-30.0, 0.0, 4.0)
RECEIVER_HEIGHT_M = 1.5
BELOW_GROUND_M = -0.1  # the scene's ground is at -0.03 m
SOLVER = {"max_depth": 3, "refraction": False, "samples_per_src": 100_000, "seed": 1}


class Box(NamedTuple):
    """Something that stands in the street, with its sides along the axes."""

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    height_m: float
    material: str  # of ITU-R P.2040


def trace(receivers_m: np.ndarray, transmitters_m: Any = (TRANSMITTER_M,), **options: Any) -> Any:
    """The scene and its paths."""
    scene = build_scene(transmitters_m, tx_antennas=options.pop("tx_antennas", 1))
    place_receivers(scene, receivers_m)
    return scene, import_sionna().PathSolver(deterministic=True)(scene, **SOLVER | options)


def build_scene(transmitters_m: Any, boxes: Sequence[Box] = (), tx_antennas: int = 1) -> Any:
    """The street, with isotropic and vertically polarised antennas, and no receiver yet."""
    rt = import_sionna()
    scene = rt.load_scene(rt.scene.simple_street_canyon)
    if boxes:
        scene.edit(add=[_scene_object(box, f"box{index}") for index, box in enumerate(boxes)])
    scene.frequency = CARRIER_HZ
    antenna = {"num_rows": 1, "pattern": "iso", "polarization": "V"}
    scene.tx_array = rt.PlanarArray(num_cols=tx_antennas, **antenna)
    scene.rx_array = rt.PlanarArray(num_cols=1, **antenna)
    for index, position in enumerate(transmitters_m):
        scene.add(rt.Transmitter(f"tx{index}", position=list(position)))
    return scene


def place_receivers(scene: Any, receivers_m: np.ndarray) -> None:
    """Put these receivers in the place of the scene's."""
    rt = import_sionna()
    for name in list(scene.receivers):
        scene.remove(name)
    for index, position in enumerate(receivers_m):
        scene.add(rt.Receiver(f"rx{index}", position=position.tolist()))


@functools.cache
def import_sionna() -> Any:
    # Dr.Jit takes any LLVM that it finds, and crashes with version 15.
    if name := ctypes.util.find_library("LLVM-19"):
        for library in Path("/usr/lib").glob(f"*/{name}"):
            os.environ.setdefault("DRJIT_LIBLLVM_PATH", str(library))
    elif ctypes.util.find_library("LLVM-15") and "DRJIT_LIBLLVM_PATH" not in os.environ:
        raise SystemExit(
            "Sionna RT crashes with LLVM 15. Install LLVM 19 (Debian's libllvm19), or set "
            "DRJIT_LIBLLVM_PATH to a newer library."
        )
    import mitsuba

    if mitsuba.variant() is None:
        mitsuba.set_variant("llvm_ad_mono_polarized")
    import sionna.rt

    return sionna.rt


def _scene_object(box: Box, name: str) -> Any:
    rt = import_sionna()
    import mitsuba

    low_m, high_m = np.transpose([box.x_m, box.y_m, (BELOW_GROUND_M, box.height_m)])
    centre_m, half_m = ((high_m + low_m) / 2).tolist(), ((high_m - low_m) / 2).tolist()
    to_world = mitsuba.ScalarTransform4f().translate(centre_m).scale(half_m)
    cube = mitsuba.load_dict({"type": "cube", "to_world": to_world})
    material = rt.ITURadioMaterial(f"{name}-material", box.material, thickness=0.1)
    return rt.SceneObject(cube, name, radio_material=material)
