"""What a batch remembers of each finished scene: one small JSON file in the output folder."""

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
    """Changes with the graph, its parameters, the sources' sizes and times, and the release; not with paths."""
    nodes = sorted((n.id, n.operator, sorted(n.sources.items()), _parameters(n)) for n in job.nodes)
    return hashlib.sha256(json.dumps([__version__, nodes, settings], default=repr).encode()).hexdigest()


def _parameters(node: Node) -> list[tuple[str, str]]:
    if operator := find_operator(node.operator):
        known = {parameter.name: parameter for parameter in operator.parameters()}
        given = flat_parameters(node)
        values = {**given, **{name: as_text(p.default) for name, p in known.items() if not given.get(name)}}
        values = {
            k: v
            for k, v in values.items()
            if not (k in known and known[k].added and v == as_text(known[k].default))
        }
        if release := RELEASES.get(operator):  # another package's upgrade redoes the work, as ours does
            values["(release)"] = release
    else:
        values = {k: v if isinstance(v, str) else tostring(v, "unicode") for k, v in node.parameters.items()}
    for name in [*file_parameters(node, "file"), *(["file"] if node.operator == "Write" else [])]:
        values[name] = Path(values[name]).name
    if node.operator == "Read":
        values["file"] = _stamp(Path(values["file"]))
    for name in file_parameters(node, "input file"):
        values[name] = _stamp(Path(values[name]))
    return sorted(values.items())


def _stamp(source: Path) -> str:
    paths = [*source_files(source), *side_parts(source)]
    return repr(
        [(f.name, (stat := f.stat()).st_size, stat.st_mtime_ns) for path in paths for f in _files(path)]
    )


def _files(path: Path) -> Iterator[Path]:
    return (file for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file())


@dataclass(frozen=True)
class Record:
    """The record of one scene. `key` is the fingerprint of what is to be done now."""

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
                same = stored["fingerprint"] == self.key
                return bool(same and sizes) and all(
                    (self.out / n).stat().st_size == size for n, size in sizes
                )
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
        """Call this before the work: a record must never vouch for the files of another run."""
        with write_errors(self.path):
            self.path.unlink(missing_ok=True)

    def store(self, job: Graph, result: Result, time: str) -> None:
        made = [*(part for target in targets(job) for part in source_files(target.path)), *side_files(job)]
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
