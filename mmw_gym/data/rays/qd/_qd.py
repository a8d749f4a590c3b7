"""The output of the Q-D Realization software by NIST and the University of Padova."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from mmw_gym.data.rays._assembly import assemble
from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.data.rays._links import SiteLinks, require_few_paths
from mmw_gym.data.rays._phases import Remedy, propagation, with_our_phases
from mmw_gym.data.rays._routes import steps_by_label
from mmw_gym.data.rays._rows import Rows
from mmw_gym.data.rays.qd._json_form import FIELDS, Record, read_json_records
from mmw_gym.data.rays.qd._scenario_files import Configuration, read_configuration, read_ends
from mmw_gym.data.rays.qd._text_form import read_text_records, text_files_in
from mmw_gym.data.tables._text import TextFile
from mmw_gym.support._errors import InputError

_FOLDERS = ("Output", "Ns3", "QdFiles")
_LIGHT_M_S = 3e8  # as the generator has it
_DEFAULT_CARRIER_HZ = 60e9
_SAME_LENGTH_M, _SAME_GAIN_DB, _SAME_PHASE_RAD = 1e-3, 0.05, 1e-3
_TELLING_RAD = 0.3  # clear of what rounding a delay to six digits does to its phase


def find_qd_output(folder: Path) -> list[Path]:
    """The JSON file or else the text files, in a scenario's folder or one on the way to them."""
    folders = [folder.joinpath(*_FOLDERS[depth:]) for depth in range(len(_FOLDERS) + 1)]
    files = (one / name for one in folders for name in ("qdOutput.json", "qdOutput.json.gz"))
    if found := next((file for file in files if file.is_file()), None):
        return [found]
    return next(filter(None, map(text_files_in, folders)), [])


def read_qd(files: Sequence[TextFile], as_text: bool, settings: ChannelSettings) -> SiteLinks:
    """A link for each direction, pair of arrays and time step, and a route through those steps."""
    path = files[0].path
    source, stated = str(path.parent if as_text else path), read_configuration(path)
    records, paths = [], 0
    for record in _records(files, as_text, stated):
        records.append(record)
        require_few_paths(source, paths := paths + sum(record.counts))
    if not records:
        raise InputError(f"{source} holds no Q-D record.")
    steps = [(record, step) for record in records for step in range(len(record.counts))]
    labels = np.array(
        [f"{record.label}-t{step}" for record, step in steps], np.dtypes.StringDType()
    )
    counts = np.concatenate([record.counts for record in records])
    link, first = np.repeat(np.arange(len(steps)), counts), np.cumsum(counts) - counts
    values = {name: np.concatenate([r.values.pop(name) for r in records]) for name in FIELDS}

    def place(row: int) -> str:
        record, step = steps[link[row]]
        return f"{record.place}, time step {step}, path {row - first[link[row]]}"

    carrier_hz = stated.carrier_hz or settings.carrier_hz or _DEFAULT_CARRIER_HZ
    ends_m, nodes_turn = read_ends(path, records)
    values["los"] = _find_los(values, first, counts, ends_m, carrier_hz)
    links = assemble(Rows(source, labels, link, values, place, ends_m, FIELDS, True))

    if len(steps) > len(records):
        routes, numbers = zip(*((record.label, step) for record, step in steps), strict=True)
        time, timed = np.array(numbers) * (stated.step_s or 1), stated.step_s is not None
        timeline = steps_by_label(links.labels, labels.tolist(), routes, time, ends_m, timed)
        links = links.with_notes(steps=dataclasses.replace(timeline, incidental=True))
    if stated.carrier_hz is None and settings.carrier_hz is None:
        links = links.assuming(
            "The file states no carrier, so it is taken as 60 GHz.",
            advice="Set carrier_hz (--carrier-hz) for another.",
        )
    links = links.with_notes(carrier_was_needed=stated.carrier_hz is None)
    if as_text:
        links = links.assuming(*_doubts_about_blocks(records, len(files), stated))
    if ends_m is None:
        note = "With no NodePositions.json, a first path with free-space gain is the LOS."
        links = links.with_notes(note)
    elif links.arrays_turned or nodes_turn:
        links = links.assuming(
            "The angles are in the frames of turned arrays, so each receiver is placed by its "
            "LOS path. The positions serve the map and the split, and are not saved.",
            arrays_turned=True,
        )
    if settings.qd_phase != "auto":
        return with_our_phases(links, settings.qd_phase, carrier_hz)
    if stated.has_propagation_phase is not None:
        remedy: Remedy = "conjugate" if stated.has_propagation_phase else "add"
        return with_our_phases(links, remedy, carrier_hz)
    doubt = "That is a guess from the phases, which qd_phase (--qd-phase) overrides."
    return with_our_phases(links, _likely_remedy(links, carrier_hz), carrier_hz, doubt)


def _records(files: Sequence[TextFile], as_text: bool, stated: Configuration) -> Iterator[Record]:
    for file in files:
        yield from (
            read_text_records(file, stated.time_steps) if as_text else read_json_records(file)
        )


def _doubts_about_blocks(records: list[Record], files: int, stated: Configuration) -> list[str]:
    """The text form does not say which of its blocks are time steps."""
    if len(records) > files:
        return [
            f"A file has several blocks for each of the {stated.time_steps} time steps in "
            "paraCfgCurrent.txt. They are taken as pairs of arrays, within each step."
        ]
    if wrong := [r for r in records if len(r.counts) != (stated.time_steps or len(r.counts))]:
        return [
            f"{wrong[0].place} has {len(wrong[0].counts)} blocks, each taken as a time step, but "
            f"paraCfgCurrent.txt states {stated.time_steps}. Is the file cut short?"
        ]
    return []


def _likely_remedy(links: SiteLinks, carrier_hz: float) -> Remedy:
    """The generator leaves propagation out, so that only reflections turn a phase, each by pi.

    With enablePhaseOutput it includes it, with a positive sign. A path that is a whole number of
    half wavelengths long cannot tell these apart, and nor can a diffuse ray, which has any phase.
    """
    telling = np.abs(propagation(links.delay_s, carrier_hz).imag) > _TELLING_RAD
    bare = np.abs(links.gain.imag) < _SAME_PHASE_RAD * np.abs(links.gain)
    if (direct := telling & links.los).any():
        return "add" if bare[direct].mean() > 0.5 else "conjugate"
    if not telling.any():
        return "add" if bare.all() else "conjugate"
    by_chance = np.count_nonzero(telling) * 2 * _SAME_PHASE_RAD / math.pi
    specular = np.count_nonzero(bare & telling) > by_chance + 5 * math.sqrt(by_chance)
    first = links.first_path
    return "add" if specular or (bare[first].all() and telling[first].any()) else "conjugate"


def _find_los(
    values: dict[str, np.ndarray],
    first: np.ndarray,
    counts: np.ndarray,
    ends_m: np.ndarray | None,
    carrier_hz: float,
) -> np.ndarray:
    """Only a link's first path can be the LOS: a diffuse ray further down may have its delay."""
    first, los = first[counts > 0], np.zeros(len(values["delay_s"]), bool)
    if not len(first):
        return los
    delay_s = values["delay_s"][first]
    with np.errstate(all="ignore"):  # implausible values are refused afterwards
        free_space_db = -20 * np.log10(4 * math.pi * carrier_hz * delay_s)
        direct = np.abs(values["gain_db"][first] - free_space_db) < _SAME_GAIN_DB
        earliest_s = np.fmin.reduceat(
            np.where(values["delay_s"] > 0, values["delay_s"], np.nan), first
        )
        direct &= _LIGHT_M_S * (delay_s - earliest_s) < _SAME_LENGTH_M
        if ends_m is not None:
            # An array off its node's centre fails this test, and another carrier the one above.
            distance_m = np.linalg.norm(ends_m[:, 1] - ends_m[:, 0], axis=1)[counts > 0]
            direct |= np.abs(_LIGHT_M_S * delay_s - distance_m) < _SAME_LENGTH_M
    los[first[direct]] = True
    return los
