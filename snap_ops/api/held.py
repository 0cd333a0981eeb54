"""The sources of a run that are in memory, not in files."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from snap_ops.api.kinds import fetched_from_cluster
from snap_ops.engine.files import check_sources_kept, data_folders, written_files
from snap_ops.engine.graph import Graph
from snap_ops.paths import user_path


class InMemorySources:
    """Collects the in-memory sources of a run.

    A graph's Read nodes name only files, so each such source gets a placeholder file name. xarray is imported
    only if there is such a source.
    """

    def __init__(self) -> None:
        self.sources: dict[str, object] = {}

    def file(self, name: str, source: object) -> str:
        """Return the file name that a Read node should have for a source: its path, or a placeholder."""
        if isinstance(source, str | os.PathLike):
            return os.fsdecode(source)
        placeholder = f"({name} in memory)"
        self.sources[placeholder] = fetched_from_cluster(source)
        return placeholder

    def into(self, graph: Graph) -> Graph:
        """Attach the in-memory sources to a graph as products, under their placeholders."""
        if not self.sources:
            return graph
        from snap_ops.api.datasets.sources import as_product

        return replace(graph, held={name: as_product(source) for name, source in self.sources.items()})

    def check_kept(self, job: Graph) -> None:
        """Refuse to write over a file that a lazy source still reads."""
        files = map(source_file, self.sources.values())
        check_sources_kept((Path(file) for file in files if file), written_files(job) + data_folders(job))


def source_file(source: object) -> str | None:
    """Return the file that a path, a Dataset or a DataArray reads from, or None if it is unknown."""
    if isinstance(source, str):
        return str(user_path(source).absolute())
    encoding: Mapping[str, str] = getattr(source, "encoding", {})
    return encoding.get("source")
