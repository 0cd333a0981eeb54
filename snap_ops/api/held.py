"""The sources of a run that are in memory, not in files."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from snap_ops.api.kinds import gathered
from snap_ops.engine.files import check_sources_kept, data_folders, written_files
from snap_ops.engine.graph import Graph
from snap_ops.paths import user_path


class Held:
    """A graph knows only files, so each gets a name that stands for one. Only then is xarray imported."""

    def __init__(self) -> None:
        self.sources: dict[str, object] = {}

    def file(self, name: str, source: object) -> str:
        if isinstance(source, str | os.PathLike):
            return os.fsdecode(source)
        self.sources[file := f"({name} in memory)"] = gathered(source)
        return file

    def into(self, graph: Graph) -> Graph:
        if not self.sources:
            return graph
        from snap_ops.api.datasets.sources import as_product

        return replace(graph, held={name: as_product(source) for name, source in self.sources.items()})

    def check_kept(self, job: Graph) -> None:
        """Refuse to write over a file that a lazy source still reads."""
        files = map(source_file, self.sources.values())
        check_sources_kept((Path(file) for file in files if file), written_files(job) + data_folders(job))


def source_file(source: object) -> str | None:
    """The file that a path, a Dataset or a DataArray reads."""
    if isinstance(source, str):
        return str(user_path(source).absolute())
    encoding: Mapping[str, str] = getattr(source, "encoding", {})
    return encoding.get("source")
