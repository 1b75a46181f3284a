"""Read one file of a bag through `rosbags`, with no ROS. A damaged one is repaired in a copy."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from vnhc_controller.recordings import salvage
from vnhc_controller.recordings.expansion import Expansion, ExpansionError

# The types that are read are the same in every distribution, and old bags define none.
_TYPES = get_typestore(Stores.ROS2_HUMBLE)


class RosbagsFile:
    """A `BagFile`. Copies that it needs go to paths that begin with `scratch`."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.path, self.note = path, ""
        file = path
        if file.suffix == ".zstd":
            file = scratch.with_suffix(Path(path.stem).suffix)
            Expansion(path).whole_file(file)
        log = Path(f"{file}-wal")
        try:
            if log.exists() and log.stat().st_size:
                raise ValueError("it was not closed")
            self._readable = file
            if file.suffix == ".db3":  # rosbags puts the path in a URI without quoting it.
                self._readable = scratch.with_suffix(".link.db3")
                self._readable.symlink_to(file.resolve())
            self.topics = self._list_topics()
        except ExpansionError:
            raise
        except Exception:
            self._readable = scratch.with_suffix(f".salvaged{file.suffix}")
            if file.suffix == ".mcap":
                salvage.copy_mcap(file, self._readable, Expansion(path))
            else:
                salvage.copy_db3(file, self._readable)
            self.topics = self._list_topics()
            recovered = sum(count for _, _, count in self.topics)
            self.note = f"{path.name} is truncated or damaged: {recovered} messages were recovered"

    def messages(self, types: Mapping[str, str]) -> Iterator[tuple[str, int, bytes]]:
        """The topic, the arrival in ns and the bytes of each message of these topics and types."""
        expansion = Expansion(self.path)
        with expansion.in_rosbags(), Reader(self._readable) as reader:
            wanted = [c for c in reader.connections if types.get(c.topic) == c.msgtype]
            # A salvaged MCAP file has no index, so it is read in the file's order.
            scan = self.note and self._readable.suffix == ".mcap"
            read = reader.storage.messages_scan if scan else reader.messages
            for connection, arrival, data in read(wanted) if wanted else ():
                yield connection.topic, arrival, expansion.message(data)

    def decode(self, data: bytes, message_type: str) -> object:
        """The message in `data`."""
        return _TYPES.deserialize_cdr(data, message_type)

    def _list_topics(self) -> list[tuple[str, str, int]]:
        with Expansion(self.path).in_rosbags(), Reader(self._readable) as reader:
            return [(c.topic, c.msgtype, c.msgcount) for c in reader.connections]
