"""TensorBoard's log, written at once.

The library's own writer has a thread, from which a full disk shows only as a traceback.
"""

import io
import numbers
import os
import time
from pathlib import Path
from typing import Any

from stable_baselines3.common.logger import KVWriter, Logger
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from mmw_gym import InputError


def event_logger(folder: Path) -> Logger:
    return Logger(str(folder), [_EventFile(folder)])


class _EventFile(KVWriter):
    def __init__(self, folder: Path) -> None:
        self._path = folder / f"events.out.tfevents.{int(time.time())}.{os.getpid()}"
        self._append(Event(wall_time=time.time(), file_version="brain.Event:2"))

    def write(
        self, key_values: dict[str, Any], key_excluded: dict[str, tuple[str, ...]], step: int = 0
    ) -> None:
        scalars = [
            Summary.Value(tag=key, simple_value=float(value))
            for key, value in key_values.items()
            if isinstance(value, numbers.Real) and "tensorboard" not in key_excluded[key]
        ]
        self._append(Event(wall_time=time.time(), step=step, summary=Summary(value=scalars)))

    def close(self) -> None:
        """No file is kept open."""

    def _append(self, event: Event) -> None:
        record = io.BytesIO()
        RecordWriter(record).write(event.SerializeToString())
        try:
            self._path.parent.mkdir(exist_ok=True)
            with self._path.open("ab") as stream:
                stream.write(record.getvalue())
        except OSError as error:
            raise InputError(
                f"Cannot write in the folder {self._path.parent}: {error.strerror}. "
                "Make room there, and go on with --resume."
            ) from None
