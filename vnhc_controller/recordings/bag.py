"""Stream a rosbag2 recording from its files, whichever library reads them."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol

from vnhc_controller.errors import InputError

_ENDING = r"(?P<format>\.mcap|\.db3)(?P<compressed>\.zstd)?"
# Lyrical names the parts of a bag {number}_{name}_{time}, and earlier releases {name}_{number}.
_TIMED = re.compile(
    rf"(?P<part>\d+)_(?P<name>.*)_\d{{4}}(_\d\d){{2}}-\d\d(_\d\d){{2}}{_ENDING}", re.S
)
_NUMBERED = re.compile(rf"(?P<name>.*?)(?:_(?P<part>\d+))?{_ENDING}", re.S)


def storage_files(bag: str | os.PathLike[str]) -> list[Path]:
    """The files of a bag, in order. They describe themselves, so metadata.yaml is not needed."""
    path = Path(bag)
    try:
        entries = list(path.iterdir()) if path.is_dir() else [path]
        path.stat()
    except OSError as error:
        raise InputError(f"{bag}: cannot read the bag: {error.strerror}") from None
    if path.name == "metadata.yaml" and path.is_file():
        return storage_files(path.parent)
    names = {entry.name for entry in entries}
    files = {
        entry: match
        for entry in entries
        if (match := _TIMED.fullmatch(entry.name) or _NUMBERED.fullmatch(entry.name))
        and not (match["compressed"] and entry.stem in names)  # Its compression was interrupted.
        and not entry.name.startswith("._")
    }
    if not files:
        inner = sorted(str(entry) for entry in entries if (entry / "metadata.yaml").exists())
        hint = "ROS 1 bags need rosbags-convert first" if path.suffix == ".bag" else ""
        hint = f"it holds the bags {', '.join(inner[:10])}" if inner else hint
        need = "give a rosbag2 folder, or an .mcap or .db3 file"
        raise InputError("; ".join(filter(None, [f"{bag} is not a bag: {need}", hint])))
    if len({match.group("name", "format") for match in files.values()}) > 1:
        listed = ", ".join(sorted(file.name for file in files)[:10])
        raise InputError(f"{bag} holds several recordings, so name one file: {listed}")
    return sorted(files, key=lambda file: int(files[file]["part"] or 0))


class BagFile(Protocol):
    """One file of a bag.

    Attributes:
        topics: The name, the type and the number of messages of each.
        note: What had to be repaired, or "".
    """

    path: Path
    topics: list[tuple[str, str, int]]
    note: str

    def messages(self, types: Mapping[str, str]) -> Iterator[tuple[str, int, bytes]]:
        """The topic, the arrival in ns and the bytes of each message of these topics and types."""

    def decode(self, data: bytes, message_type: str) -> object:
        """The message in `data`."""


#: Opens a file, given a path at which it may make copies. An InputError is no damage, and is final.
Opener = Callable[[Path, Path], BagFile]


@contextmanager
def open_bag(bag: str | os.PathLike[str], opener: Opener | None = None) -> Iterator[Bag]:
    """Open a bag, by default through `rosbags`. It is never written to."""
    if opener is None:
        from vnhc_controller.recordings.rosbags_file import RosbagsFile

        opener = RosbagsFile
    files = storage_files(bag)
    with TemporaryDirectory(prefix="vnhc_bag_") as scratch:
        yield Bag(files, Path(scratch), opener)


class Listener(Protocol):
    """What a bag is played to."""

    def add(self, kind: str, arrival: float, message: object) -> None:
        """Take a message that arrived `arrival` seconds after the first."""

    def skip(self, kind: str, cause: str) -> None:
        """Count a message that could not be used."""


class Bag:
    """The readable files of a recording.

    Attributes:
        types: The type of each topic that has messages, and `counts` their number.
        notes: What was found damaged.
        first_arrival: The recorder's time of the first message that `play` gave, in ns.
    """

    def __init__(self, files: list[Path], scratch: Path, opener: Opener) -> None:
        self.types: dict[str, str] = {}
        self.counts: dict[str, int] = {}
        self.notes: list[str] = []
        self.first_arrival = 0
        self._files: list[BagFile] = []
        for i, file in enumerate(files):
            try:
                if not file.is_file() or not file.stat().st_size:
                    raise ValueError("it is empty")
                self._add(opener(file, scratch / str(i)))
            except InputError:
                raise
            except Exception as error:  # Damage surfaces as whatever the parser trips over.
                self.notes.append(f"{file} cannot be read: {_cause(error)}")
        if not self.types:
            raise InputError("; ".join([f"{files[0]}: no message can be read", *self.notes[:3]]))

    def play(
        self, kinds: Mapping[str, str], recording: Listener, progress: Callable[[float], object]
    ) -> None:
        """Feed `recording` one message at a time, given the kind of each topic to read."""
        types = {topic: kind for topic, kind in self.types.items() if topic in kinds}
        for count, (file, topic, arrival, data) in enumerate(self._messages(types)):
            self.first_arrival = self.first_arrival if count else arrival
            try:
                message = file.decode(data, types[topic])
            except Exception:
                recording.skip(kinds[topic], f"it is not a valid {types[topic]}")
            else:
                recording.add(kinds[topic], (arrival - self.first_arrival) / 1e9, message)
            if count % 1024 == 0:
                progress(count)

    def _add(self, file: BagFile) -> None:
        self._files.append(file)
        if file.note:
            self.notes.append(file.note)
        for topic, message_type, count in file.topics:
            if count and topic.startswith("/"):
                self.types.setdefault(topic, message_type)
                self.counts[topic] = self.counts.get(topic, 0) + count

    def _messages(self, types: Mapping[str, str]) -> Iterator[tuple[BagFile, str, int, bytes]]:
        for file in self._files:
            try:
                for message in file.messages(types):
                    yield file, *message
            except InputError:
                raise
            except Exception as error:
                cause = _cause(error)
                self.notes.append(f"{file.path.name} is damaged, and was read up to there: {cause}")


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error or type(error).__name__).rstrip(".")
