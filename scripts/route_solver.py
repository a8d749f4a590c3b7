"""Sionna RT's path solver, with one search for reflections that serves every receiver.

Sionna shoots rays to find which sequences of walls a path may meet, then solves each sequence
exactly by the image method. It searches again for each receiver, which is nearly all of its time,
and a sequence that it misses at one receiver makes a path flicker along a route. Here it searches
once, from a few scouts, and every receiver tries all that they found.

This reaches into Sionna RT 2.2.0, so trace_street_routes.py compares it with the plain solver.
"""

from typing import Any
from unittest import mock

import numpy as np
from street_scene import import_sionna


def route_solver(scouts_m: np.ndarray) -> Any:
    """Like a `PathSolver`, for one scene with one transmitter, and specular reflections only."""
    solver = import_sionna().PathSolver(deterministic=True)
    solver._candidate_generator = _SharedCandidates(solver._candidate_generator, scouts_m)

    def solve(scene: Any, **options: Any) -> Any:
        with mock.patch.object(scene, "targets", return_value=_targets(scene)):
            return solver(scene, **options)

    return solve


def _targets(scene: Any) -> tuple[Any, ...]:
    """`Scene.targets` at once, for still receivers of one antenna. Sionna's compiles for each."""
    import mitsuba

    # Indexing, because `.numpy()` would compile a kernel for each position too.
    points = [receiver.position for receiver in scene.receivers.values()]
    positions_m = np.array([[point[axis][0] for point in points] for axis in range(3)])
    zeros = np.zeros_like(positions_m)
    return *map(mitsuba.Point3f, (positions_m, zeros, zeros)), mitsuba.Vector3f(zeros)


class _SharedCandidates:
    def __init__(self, search: Any, scouts_m: np.ndarray) -> None:
        self._search, self._scouts_m = search, scouts_m
        self._found: Any = None

    def __call__(self, tgt_positions: Any, **options: Any) -> Any:
        import mitsuba

        if self._found is None:
            scouts = mitsuba.Point3f(self._scouts_m.T)
            self._found = self._search(tgt_positions=scouts, **options | {"los": False})
            self._distinct = _distinct_sequences(self._found)
        receivers = len(tgt_positions.x)
        in_sight = self._search(tgt_positions=tgt_positions, **options | {"max_depth": 0})
        # The buffer starts with a blank row for each line of sight, which `_los` fills.
        blank = np.full(in_sight.paths_counter[0], self._found.buffer_size - 1)
        rows = np.concatenate([blank, np.tile(self._distinct, receivers)])
        targets = np.concatenate([0 * blank, np.repeat(np.arange(receivers), len(self._distinct))])
        paths = self._found.gather(mitsuba.UInt(rows))
        paths._tgt_indices, paths._paths_counter = mitsuba.UInt(targets), mitsuba.UInt(0)
        ends = options["src_positions"], tgt_positions
        self._search._los(options["mi_scene"], *ends, paths, mitsuba.UInt([0]))
        paths._paths_counter = mitsuba.UInt(len(rows))
        return paths


def _distinct_sequences(found: Any) -> np.ndarray:
    """A row for each sequence of planes. The image method accepts any wall in the right plane."""
    import mitsuba

    count = found.paths_counter[0]
    if count >= found.buffer_size:
        raise RuntimeError("The scouts filled Sionna's buffer. Raise max_num_paths_per_src.")
    used, planes = found.gather(mitsuba.UInt(np.arange(count))), []
    for depth in map(mitsuba.UInt, range(1, used.max_depth + 1)):
        met = used.get_interaction_type(depth, mitsuba.Bool(True)) != 0
        normal = used.get_primitive_props(depth, True, False, met).numpy()
        point_m = used.get_vertex(depth, met).numpy()
        planes += [np.abs(normal), normal * (normal * point_m).sum(axis=0)]
    centimetres = np.rint(100 * np.vstack(planes)).astype(int)
    return np.unique(centimetres, axis=1, return_index=True)[1]
