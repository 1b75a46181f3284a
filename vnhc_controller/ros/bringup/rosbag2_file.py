"""Read one file of a bag through ROS's own `rosbag2_py`, where `rosbags` is not installed."""

import importlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from rclpy.serialization import deserialize_message
from rosbag2_py import ConverterOptions, Info, SequentialReader, StorageFilter, StorageOptions

from vnhc_controller.errors import InputError

_STORAGES = {".mcap": "mcap", ".db3": "sqlite3"}
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Rosbag2File:
    """A `BagFile` that repairs nothing, and so needs no `scratch` path."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path, self.note = path, ""
        if path.suffix not in _STORAGES:
            raise self._compressed()
        self._storage = _STORAGES[path.suffix]
        listed = Info().read_metadata(str(path), self._storage).topics_with_message_count
        self.topics = [
            (t.topic_metadata.name, t.topic_metadata.type, t.message_count) for t in listed
        ]

    def messages(self, types: Mapping[str, str]) -> Iterator[tuple[str, int, bytes]]:
        """The topic, the arrival in ns and the bytes of each message of these topics and types."""
        if not (wanted := [topic for topic, kind, _ in self.topics if types.get(topic) == kind]):
            return  # An empty filter would let everything through.
        reader = SequentialReader()
        reader.open(StorageOptions(str(self.path), self._storage), ConverterOptions("", ""))
        reader.set_filter(StorageFilter(topics=wanted))
        while reader.has_next():
            topic, data, arrival = reader.read_next()
            if data.startswith(_ZSTD_MAGIC):
                raise self._compressed()
            yield topic, arrival, data

    def decode(self, data: bytes, message_type: str) -> object:
        """The message in `data`."""
        package, _, name = message_type.split("/")
        return deserialize_message(data, getattr(importlib.import_module(f"{package}.msg"), name))

    def _compressed(self) -> InputError:
        return InputError(
            f"{self.path} was recorded with --compression-mode: write it without by "
            "`ros2 bag convert`, or install the Python package rosbags, which reads it as it is"
        )
