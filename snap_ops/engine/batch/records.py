"""The records by which a batch resumes: one small JSON file for each finished scene, in the output folder."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import tostring

from snap_ops import __version__
from snap_ops.algorithms.core import Report
from snap_ops.engine.catalogue import find_operator
from snap_ops.engine.files import file_parameters, side_files, source_files
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import Result, targets
from snap_ops.engine.stage import flat_parameters
from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import write_errors, write_json
from snap_ops.formats.parts import side_parts, written_parts
from snap_ops.operators.parameters import as_text
from snap_ops.operators.plugins import RELEASES

FORMAT_VERSION = 1
FOLDER = ".snap-ops"


def fingerprint(job: Graph, *settings: object) -> str:
    """A hash of the work that a complete graph stands for, with further `settings` such as the engine.

    It changes with the nodes, their parameters, the sizes and modification times of the files that they read, and
    the release of snap-ops. It does not change when the sources or the outputs move to another folder.
    """
    nodes = sorted(
        (node.id, node.operator, sorted(node.sources.items()), _parameters(node)) for node in job.nodes
    )
    text = json.dumps([__version__, nodes, settings], default=repr)
    return hashlib.sha256(text.encode()).hexdigest()


def _parameters(node: Node) -> list[tuple[str, str]]:
    """A node's parameters for the fingerprint. A written file counts by its name, and a read one by its stamp."""
    values = _effective_values(node)
    written = file_parameters(node, "file")
    if node.operator == "Write":
        written.append("file")
    for name in written:
        values[name] = Path(values[name]).name
    if node.operator == "Read":
        values["file"] = _stamp(Path(values["file"]))
    for name in file_parameters(node, "input file"):
        values[name] = _stamp(Path(values[name]))
    return sorted(values.items())


def _effective_values(node: Node) -> dict[str, str]:
    """A node's parameters as text, with the defaults filled in, so that spelling one out changes nothing."""
    operator = find_operator(node.operator)
    if operator is None:
        return {
            name: value if isinstance(value, str) else tostring(value, "unicode")
            for name, value in node.parameters.items()
        }
    values = flat_parameters(node)
    for parameter in operator.parameters():
        default = as_text(parameter.default)
        values[parameter.name] = values.get(parameter.name) or default
        if parameter.added and values[parameter.name] == default:
            del values[parameter.name]  # records from before the parameter existed stay valid
    if release := RELEASES.get(operator):
        values["(release)"] = release  # an upgrade of another package redoes the work, as ours does
    return values


def _stamp(source: Path) -> str:
    """The name, size and modification time of every file that belongs to a source."""
    stamps = []
    for path in (*source_files(source), *side_parts(source)):
        for file in _files(path):
            status = file.stat()
            stamps.append((file.name, status.st_size, status.st_mtime_ns))
    return repr(stamps)


def _files(path: Path) -> Iterator[Path]:
    """The file at a path, or all files under it if it is a folder."""
    candidates = sorted(path.rglob("*")) if path.is_dir() else [path]
    return (file for file in candidates if file.is_file())


@dataclass(frozen=True)
class Record:
    """The record of a scene in the output folder `out`. `key` is the fingerprint of the work to be done now."""

    out: Path
    scene: str
    key: str

    @property
    def path(self) -> Path:
        return self.out / FOLDER / f"{self.scene}.json"

    def is_finished(self) -> bool:
        """Whether the same work was done, and its files are still there in full."""
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["format_version"] <= FORMAT_VERSION:
                sizes = stored["files"].items()
                if stored["fingerprint"] != self.key or not sizes:
                    return False
                return all((self.out / name).stat().st_size == size for name, size in sizes)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return False
        raise InputError(
            f"{self.path} has format {stored['format_version']}, from a newer snap-ops; upgrade, or redo "
            "everything with --force."
        )

    def results(self) -> tuple[str, dict[str, Report]]:
        """The time and the reports of a finished scene. Records from before release 0.4.0 have no time."""
        stored = json.loads(self.path.read_bytes())
        return stored.get("time", ""), stored.get("reports", {})

    def forget(self) -> None:
        """Delete the record. Call this before the work, so that it never describes the files of another run."""
        with write_errors(self.path):
            self.path.unlink(missing_ok=True)

    def store(self, job: Graph, result: Result, time: str) -> None:
        """Record a finished job with the sizes of its files. `time` is the acquisition time in ISO 8601."""
        made = [part for target in targets(job) for part in source_files(target.path)]
        made += side_files(job)
        made += [part for path in side_files(job) for part in written_parts(path)]
        files = [file for path in made for file in _files(path)]
        write_json(
            self.path,
            {
                "format_version": FORMAT_VERSION,
                "fingerprint": self.key,
                "sources": [node.text("file") for node in job.of("Read")],
                "files": {file.relative_to(self.out).as_posix(): file.stat().st_size for file in files},
                "time": time,
                "reports": result.reports,
            },
        )
