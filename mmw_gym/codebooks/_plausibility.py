"""Whether a codebook's rows make beams, and whether another reading of its numbers does."""

import numpy as np

from mmw_gym.codebooks._layouts import MOST_BITS, PAIRS, PHASES, decoded, misfit

_MOST_JUDGED = 48  # beams
_MOST_ANTENNAS, _LARGEST_SQUARE = 4096, 512
_OVERSAMPLING = 8
_FEWEST_ANTENNAS = 4  # below that, almost any weights make a beam
_ENOUGH_DIRECTIONS = 4
# A beam's focus is its peak power, over what its antennas would give if all were in phase.
_PERFECT, _SHARP, _BLUNT = 0.97, 0.75, 0.55
_CLEAR_GAIN, _SMALL_GAIN = 0.15, 0.075
_LAYOUTS = ("complex", *PHASES, *(f"{bits}-bit" for bits in range(1, MOST_BITS + 1)), *PAIRS)
_MEANINGS = {
    "complex": "complex weights",
    "radians": "phases in radians",
    "degrees": "phases in degrees",
    "re-im": "pairs of a real and an imaginary part",
    "re-then-im": "all real parts and then all imaginary parts",
}


def find_doubt(table: np.ndarray, layout: str | None, beam_axis: int | None) -> str | None:
    """What seems wrong with the reading of a table, of which only unset choices are questioned."""
    rows = table.T if beam_axis else table
    weights = _sample(decoded(rows, layout or "complex"))
    weights = weights[weights.any(axis=1)]  # as phases, a row of zeros would be a beam
    if not weights.size or not np.isfinite(table).all():
        return None
    if not _FEWEST_ANTENNAS <= weights.shape[1] <= _MOST_ANTENNAS:
        return None
    quality = _quality(weights)
    if quality < _PERFECT:
        # A square table often makes beams both ways, and then its rows are preferred.
        best, own_layout, own_axis = max(
            _readings(table, layout, beam_axis),
            key=lambda it: round(it[0] - _CLEAR_GAIN * it[2] * (it[0] < _PERFECT), 2),
            default=(0.0, "complex", 0),
        )
        # Wide beams are sharper by column too. Unless it is square, the array's size will tell.
        only_wide = own_layout == (layout or "complex") and len(table) != table.shape[1]
        only_wide = only_wide and _make_beams(weights)
        if best > max(_SHARP, quality + _margin(best)) and not only_wide:
            return _other_reading(own_layout if layout is None else None, own_axis, beam_axis)
    if beam_axis is None and _seems_transposed(decoded(rows, layout or "complex"), quality):
        return (
            "is square and makes beams either way, but its columns share a phase reference, as "
            "beams do, and its rows do not. If each column is a beam, set beam_axis to 1 "
            "(--codebook-beam-axis 1). If each row is, set it to 0."
        )
    if layout == "complex":
        return None
    confirm = (
        "If the weights are meant as they are, set layout to complex (--codebook-layout complex)."
    )
    if quality < _PERFECT and (shape := _planar_shape(weights)):
        return (
            f"seems to be of a planar array of {shape[0]} x {shape[1]} antennas, but is played as "
            f"one row of {weights.shape[1]}. Beam pairs model a planar array: use --pairs, with "
            f"--base-station. {confirm if layout is None else ''}"
        ).rstrip()
    if not _make_beams(weights):
        remedy = "Check its layout, and beam_axis (--codebook-beam-axis)."
        return (
            "has rows that do not make beams in several directions: most have no single main "
            f"lobe, or all point one way. {remedy} {confirm if layout is None else ''}"
        ).rstrip()
    return None


def _margin(focus: float) -> float:
    """By how much another reading must be sharper. One that is perfect is no accident."""
    return _SMALL_GAIN if focus > _PERFECT else _CLEAR_GAIN


def _seems_transposed(weights: np.ndarray, quality: float) -> bool:
    """Beams that are evenly spaced in sine are beams by column too, so focus cannot tell."""
    if len(weights) != weights.shape[1] or len(weights) > _LARGEST_SQUARE or not weights.all():
        return False
    if _phase_references(weights.T) <= _phase_references(weights):
        return False
    if {*_focus(weights)[1]} == {*_focus(weights.T)[1]}:
        return False  # the same beams either way
    return _quality(_sample(weights.T)) > max(_SHARP, quality - _SMALL_GAIN)


def _phase_references(weights: np.ndarray) -> list[bool]:
    """Whether all beams have one phase at the first antenna, and whether at the array's centre."""
    references = weights[:, 0], weights[:, 0] * weights[:, -1]
    return [bool(np.abs(np.angle(it / it[0])).max() < 0.05) for it in references]


def _readings(
    table: np.ndarray, layout: str | None, beam_axis: int | None
) -> list[tuple[float, str, int]]:
    """The quality, layout and axis of each reading that the settings leave open."""
    readings = []
    for axis in (0, 1) if beam_axis is None else (beam_axis,):
        rows = _sample(table.T if axis else table)
        for name in _LAYOUTS if layout is None else (layout,):
            if rows.shape[1] <= 2 * _MOST_ANTENNAS and misfit(rows, name) is None:
                weights = decoded(rows, name)
                if weights.shape[1] >= _FEWEST_ANTENNAS and weights.any(axis=1).all():
                    readings.append((_quality(weights), name, axis))
    return readings


def _other_reading(layout: str | None, axis: int, stated_axis: int | None) -> str:
    meanings, settings = [], []
    if layout not in (None, "complex"):
        meanings.append(f"as {_MEANINGS.get(layout, f'the codes of {layout} phase shifters')}")
        settings.append(f"layout to {layout} (--codebook-layout {layout})")
    if axis and stated_axis is None:
        meanings.append("with a beam in each column")
        settings.append("beam_axis to 1 (--codebook-beam-axis 1)")
    return (
        f"makes poor beams as it is read, and sharp ones {' and '.join(meanings)}. If that is "
        f"meant, set {' and '.join(settings)}. If not, state its layout and beam_axis."
    )


def _sample(rows: np.ndarray) -> np.ndarray:
    """Some rows, at a stride that keeps step with no array's size."""
    if len(rows) <= _MOST_JUDGED:
        return rows
    golden = (np.arange(_MOST_JUDGED) * (5**0.5 - 1) / 2) % 1
    return rows[(golden * len(rows)).astype(int)]


def _patterns(weights: np.ndarray) -> np.ndarray:
    """Each beam's power by direction, scaled so that its peak is its focus."""
    axes = range(1, weights.ndim)
    in_phase = np.abs(weights).sum(axis=tuple(axes), keepdims=True)
    points = [_OVERSAMPLING * weights.shape[axis] for axis in axes]
    return np.abs(np.fft.fftn(weights / in_phase, points, axes)).reshape(len(weights), -1) ** 2


def _focus(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each beam's peak, which is 1 if it is steered, and its direction in half beam widths."""
    patterns = _patterns(weights)
    direction = np.rint(2 * patterns.round(6).argmax(axis=1) / _OVERSAMPLING)
    return patterns.max(axis=1), direction % (2 * weights.shape[1])


def _quality(weights: np.ndarray) -> float:
    """The beams' mean focus, or less if they point in few directions."""
    focus, direction = _focus(weights)
    spread = len(np.unique(direction)) / min(len(weights), _ENOUGH_DIRECTIONS)
    return float(focus.mean() * min(spread, 1))


def _make_beams(weights: np.ndarray) -> bool:
    """Wide beams count too: they lack focus, but keep their power within one sector."""
    focus, direction = _focus(weights)
    if len(np.unique(weights, axis=0)) >= _ENOUGH_DIRECTIONS and len(np.unique(direction)) == 1:
        return False
    patterns = _patterns(weights)
    points = patterns.shape[1]
    total = np.cumsum(np.tile(patterns, 2), axis=1)
    sector = points // 3
    within = (total[:, sector:] - total[:, :-sector]).max(axis=1) / patterns.sum(axis=1)
    return bool(np.mean((focus > _BLUNT) | (within > _SHARP)) >= 0.5)


def _planar_shape(weights: np.ndarray) -> tuple[int, int] | None:
    """The rows and columns of a planar array on which these beams are far sharper, if any."""
    beams, antennas = weights.shape
    linear = _focus(weights)[0].mean()
    shapes = [
        (rows, antennas // rows) for rows in range(2, antennas // 2 + 1) if antennas % rows == 0
    ]
    focus = [_patterns(weights.reshape(beams, *shape)).max(axis=1).mean() for shape in shapes]
    if not shapes or antennas < 2 * _FEWEST_ANTENNAS:
        return None
    best = max(focus)
    return shapes[focus.index(best)] if best > max(_SHARP, linear + _margin(best)) else None
