"""The true channel of a frame of beam pairs, for analysis and as labels."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_gym.devices._information import pair_information
from mmw_gym.devices._kernels import gain_workspace
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.tasks.pairs._records import Setup, Workspace
from mmw_gym.tasks.pairs._snr import write_tables

if TYPE_CHECKING:
    from mmw_gym.tasks.pairs._task import PairTask

_PATH = np.dtype(
    [
        ("departure", np.float64, 3),
        ("arrival", np.float64, 3),
        ("length_m", np.float64),
        ("delay_s", np.float64),
        ("gain", np.complex128),
        ("los", np.bool_),
    ]
)


def workspace(task: "PairTask", setup: Setup, rays: int) -> Workspace:
    sizes = (len(gain_workspace(device)) for device in (task.base_station, task.handset))
    return Workspace(
        np.empty(max(sizes)),
        np.empty((max(rays, 1), setup.base_station.count)),
        np.empty((max(rays, 1), max(setup.handset.count, 2))),
        np.empty(setup.base_station.count),
        np.empty(setup.handset.narrow),
    )


def snr_tables(
    task: "PairTask", setup: Setup, rays: np.ndarray, counts: np.ndarray, attitudes: np.ndarray
) -> np.ndarray:
    """For frames that have `counts` of the rays each, in turn."""
    tables = np.empty((len(counts), setup.base_station.count, setup.handset.narrow))
    starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    room = workspace(task, setup, int(counts.max()))
    write_tables(setup, rays, starts, np.ascontiguousarray(attitudes), room, tables)
    return tables


class PairTruth:
    """The frame about to be played. It is a copy, for analysis and never for a policy.

    The site's frame has the base station above its origin, facing +x, with z up.

    Attributes:
        position_m: the handset's (x, y, z); NaN where the channel does not say.
        attitude: the 3 x 3 matrix from the handset's axes to the site's.
        base_station_m: where the base station is.
        link: the index of the stored route, as `reset`'s option `route` takes it; None where the
            scenario samples routes.
    """

    def __init__(self, batch: "PairTruths", row: int) -> None:
        self._task = batch._task
        self._setup = batch._setup
        stop = int(batch._counts[: row + 1].sum())
        self._rays = batch._rays[stop - batch._counts[row] : stop]
        self.position_m = batch.position_m[row].copy()
        self.attitude = batch.attitude[row].copy()
        self.base_station_m = batch._routes["base_station_m"][row].copy()
        index = int(batch._routes["index"][row])
        self.link = index if index >= 0 else None

    def __repr__(self) -> str:
        place = ", ".join(f"{value:.2f}" for value in self.position_m)
        return f"<PairTruth: handset at ({place}) m, {len(self._rays)} paths>"

    @property
    def paths(self) -> np.recarray:
        """A record array, the strongest first.

        `departure` and `arrival` are unit vectors in the site's frame, and an arrival points from
        the handset to where the path comes from. |`gain`|² times both devices' gains is the SNR,
        before the body's loss. There are also `length_m`, `delay_s` and `los`.
        """
        rays = self._rays[np.argsort(-self._rays["power"], kind="stable")]
        paths = np.zeros(len(rays), _PATH)
        for key in "departure", "arrival", "length_m", "los":
            paths[key] = rays[key]
        paths["delay_s"] = rays["length_m"] / SPEED_OF_LIGHT_M_S
        paths["gain"] = np.sqrt(rays["power"]) * np.exp(1j * rays["phase_rad"])
        return paths.view(np.recarray)

    def snr_table(self) -> np.ndarray:
        """The linear SNR of every pair: narrow and then broadcast beams, by receive beam."""
        counts = np.array([len(self._rays)])
        return snr_tables(self._task, self._setup, self._rays, counts, self.attitude[None])[0]

    def fisher_information(self, pairs: Any) -> np.ndarray:
        """What these pairs, sent in this frame, tell of x, y, z and the heading: 4 x 4.

        Each pair is (transmit beam, receive beam), as `snr_table` indexes them. Other paths than
        the line of sight are nuisances. Without one the information is zero.
        """
        task = self._task
        return pair_information(
            task.base_station,
            task.handset,
            self.base_station_m,
            self.position_m,
            self.attitude,
            self.paths,
            pairs,
            task.radio.symbols,
            task.radio.bandwidth_hz,
        )


class PairTruths(Sequence[PairTruth]):
    """Those of a batch. `position_m`, `attitude` and `snr_table()` lead with the environment."""

    def __init__(
        self,
        task: "PairTask",
        setup: Setup,
        routes: np.ndarray,
        frames: np.ndarray,
        rays: np.ndarray,
        attitudes: np.ndarray,
    ) -> None:
        self._task = task
        self._setup = setup
        self._routes = routes
        self._counts = frames["rays"]
        before = np.cumsum(self._counts) - self._counts
        chosen = np.repeat(frames["first_ray"] - before, self._counts)
        self._rays = rays[chosen + np.arange(len(chosen))]
        self.position_m = frames["position_m"].copy()
        self.attitude = attitudes

    def __len__(self) -> int:
        return len(self._routes)

    def __getitem__(self, row: Any) -> Any:
        chosen = range(len(self))[row]
        return PairTruth(self, chosen) if isinstance(chosen, int) else [self[i] for i in chosen]

    def __iter__(self) -> Iterator[PairTruth]:
        return (self[row] for row in range(len(self)))

    def snr_table(self) -> np.ndarray:
        return snr_tables(self._task, self._setup, self._rays, self._counts, self.attitude)
