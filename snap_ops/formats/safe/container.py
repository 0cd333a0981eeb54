"""Access to the files of a SAFE product, in a folder or a zip. The paths in its manifest are never followed."""

import shutil
import tempfile
import threading
import weakref
from abc import ABC, abstractmethod
from contextlib import ExitStack
from pathlib import Path, PurePosixPath

from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.files.archives import checked_members, open_zip
from snap_ops.formats.files.atomic import write_errors
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.formats.files.text import check_size, read_bytes
from snap_ops.formats.foreign import folder_names, refuse_foreign, zip_content

MANIFEST = "manifest.safe"


class Container(ABC):
    """A SAFE product's files. `sizes` gives the bytes of each, by its path from the manifest's folder."""

    path: Path
    name: str
    sizes: dict[str, int]

    def files(self, folder: str, *suffixes: str) -> list[str]:
        """List the files directly in a folder that have one of the suffixes, leaving out hidden files."""
        paths = (PurePosixPath(name) for name in sorted(self.sizes))
        return [
            str(path)
            for path in paths
            if str(path.parent) == folder
            and path.suffix.lower() in suffixes
            and not path.name.startswith(".")
        ]

    def label(self, name: str) -> str:
        """Name a file for an error message."""
        return f"{name} in {self.path}"

    @abstractmethod
    def read(self, name: str) -> bytes:
        """Read a whole text or XML file."""

    @abstractmethod
    def local(self, name: str) -> Path:
        """Return a path on disk with the file's content, for random access."""


class Folder(Container):
    """An unzipped product."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = path.resolve().name
        if not any(path.glob("measurement/*.tif*")):
            refuse_foreign(path, folder_names(path))
        patterns = (MANIFEST, "annotation/*", "annotation/calibration/*", "measurement/*")
        found = (file for pattern in patterns for file in path.glob(pattern) if file.is_file())
        self.sizes = {file.relative_to(path).as_posix(): file.stat().st_size for file in found}

    def read(self, name: str) -> bytes:
        return read_bytes(self.path / name)

    def local(self, name: str) -> Path:
        return self.path / name


class Zip(Container):
    """A zipped product. A deflated image cannot be read in windows, so each is unpacked when it is first needed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with open_zip(path) as archive:
            members = checked_members(path, archive)
        refuse_foreign(path, members)
        roots = [name.removesuffix(MANIFEST) for name in members if name.rpartition("/")[2] == MANIFEST]
        if not roots:
            raise InputError(f"{path} has no {MANIFEST}: it is a zip of {zip_content(members)}.")
        if len(roots) > 1:
            raise InputError(f"{path} holds {len(roots)} files named {MANIFEST}; a Sentinel-1 zip holds one.")
        root = roots[0]
        self.name = PurePosixPath(root).name or path.stem
        self._members = {
            name.removeprefix(root): info for name, info in members.items() if name.startswith(root)
        }
        self.sizes = {name: info.file_size for name, info in self._members.items()}
        self._unpacked: dict[str, Path] = {}
        self._lock = threading.Lock()

    def read(self, name: str) -> bytes:
        check_size(self.sizes[name], self.label(name))
        with open_zip(self.path) as archive:
            return archive.read(self._members[name])

    def local(self, name: str) -> Path:
        with self._lock:
            if name not in self._unpacked:
                self._unpacked[name] = self._unpack(name)
            return self._unpacked[name]

    def _unpack(self, name: str) -> Path:
        size = self.sizes[name]
        if size > shutil.disk_usage(tempfile.gettempdir()).free:
            raise SnapOpsError(
                f"{tempfile.gettempdir()} has no room to unpack {name} ({size:,} bytes); "
                "set TMPDIR, or unzip the product."
            )
        with open_zip(self.path) as archive, archive.open(self._members[name]) as member:
            if member.read(2) not in (b"II", b"MM"):
                raise InputError(f"{self.label(name)} is empty or not a TIFF; download it again.")
            member.seek(0)
            temporary = Path(tempfile.gettempdir())
            stack = ExitStack()
            weakref.finalize(self, stack.close)  # the unpacked image lasts as long as this container
            with write_errors(temporary / PurePosixPath(name).name):
                target = stack.enter_context(scratch_folder(temporary)) / "measurement.tiff"
                with target.open("wb") as file:
                    shutil.copyfileobj(member, file, 2**20)
        return target
