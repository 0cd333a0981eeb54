"""`run_chart`: charts each of a day's scenes as a batch, and joins the charts into one."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from snap_ops.algorithms.core import Report, Scan
from snap_ops.algorithms.core.scan import THREADS
from snap_ops.api.batch import SUMMARY, check_options, run_scenes
from snap_ops.api.batch_task import Task
from snap_ops.api.run import PathLike
from snap_ops.api.work import Work
from snap_ops.engine.batch.records import Record, fingerprint
from snap_ops.engine.batch.scenes import find_scenes, scene_job
from snap_ops.engine.batch.summary import Outcome, Summary
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.failures import describe
from snap_ops.engine.files import check_files, check_sources_kept, written_files
from snap_ops.engine.graph import Graph
from snap_ops.engine.job import complete, node_taking
from snap_ops.engine.targets import GEOTIFF, Target
from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.files.atomic import check_target
from snap_ops.formats.reader import open_product
from snap_ops.formats.safe.container import MANIFEST
from snap_ops.notices import collecting
from snap_ops.operators.chart_mosaic.operator import ChartMosaic
from snap_ops.operators.charting.base import Charting
from snap_ops.operators.ice_chart.operator import MEMBERSHIP, IceChart
from snap_ops.operators.parameters import as_text
from snap_ops.paths import user_path
from snap_ops.product import units
from snap_ops.product.charts import check_chart, read_chart
from snap_ops.product.model import CONCENTRATION
from snap_ops.product.sentinel1.annotation import channels

log = logging.getLogger(__name__)

WORK_FOLDER = "chart_scenes"
# The graph that makes a chart from each kind of source.
_FOR_SAFE = "ice_chart"
_FOR_RASTERS = "ice_chart_calibrated"
_FOR_CLASSES = IceChart.name
# Only the mosaic gets polygons and a picture. For that picture, each scene's chart keeps its backscatter.
_SCENE_VALUES = {
    f"{IceChart.name}.vectorFile": "",
    f"{IceChart.name}.pictureFile": "",
    f"{IceChart.name}.outputRadar": "true",
}


@dataclass(frozen=True)
class ChartResult:
    """The result of `run_chart`: the chart's path, Chart-Mosaic's report, and the outcome of each source."""

    output: Path
    report: Report
    scenes: Summary


def run_chart(
    scenes: PathLike | Iterable[PathLike],
    /,
    *,
    output: PathLike,
    parameters: Mapping[str, object] | None = None,
    work: PathLike | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    threads: int = 1,
    force: bool = False,
    progress: Callable[[Outcome, int, int], None] = lambda outcome, ended, total: None,
    **values: object,
) -> ChartResult:
    """Chart each of many scenes and join the charts, as `snap-ops chart` does. Finished scenes are not redone.

    Parameters
    ----------
    scenes : path, or list of paths
        Sentinel-1 products, calibrated rasters, results of `thin_ice` or earlier charts. A path may also be a
        glob pattern, or a folder of such sources.
    output : str or path
        The chart's raster. Its polygons and picture go beside it, unless `vectorFile` and `pictureFile` name others.
    parameters, **values
        The parameters of Chart-Mosaic, such as `geoRegion` and `correctionFile`, and of the graph `ice_chart`.
    work : str or path, optional
        The folder for each scene's own chart. Default: "chart_scenes" beside the output.
    scheduler, workers, threads, force, progress
        As for `run_batch`.

    Returns
    -------
    ChartResult
        `output` is the raster's path, `report` has the areas and scores, and `scenes.failed` the scenes that failed.

    Raises
    ------
    InputError
        If a parameter is invalid, or if no scene gives a chart. A scene that fails among others does not raise.

    Examples
    --------
    >>> import snap_ops
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> scene = simulate_grd(SeaScene(width=400, height=300), "scenes").path
    >>> result = snap_ops.run_chart("scenes", output="chart.nc", resolution=4000)
    >>> result.report["time"], result.scenes.failed
    ('2023-03-01T08:00:00Z', [])
    """
    start = time.monotonic()
    texts = {name: as_text(value) for name, value in {**(parameters or {}), **values}.items()}
    workers = THREADS.parse(workers, "workers")
    threads = THREADS.parse(threads) or 1
    check_options(texts, scheduler, workers)
    target = Target.choose(os.fspath(output), usual=GEOTIFF).path
    folder = (user_path(work) if work else target.parent / WORK_FOLDER).absolute()
    check_target(folder / SUMMARY)
    for_mosaic, for_scenes = _split_parameters(texts)
    sources = _sources(scenes, folder, target)
    # The mosaic's job is checked first, so that a mistake in it shows before the scenes have been run.
    planned = _mosaic_job(list(sources.values()), target, for_mosaic)
    Work(planned).check()
    check_files(planned)
    with collecting():
        outcomes = {}
        tasks = []
        for name, source in sources.items():
            try:
                if graph := _graph_for(source):
                    tasks.append(_task(graph, source, folder / name, for_scenes, threads))
                else:  # it is a chart already
                    outcomes[name] = Outcome(name, source, "skipped", (source,))
            except SnapOpsError as error:
                outcomes[name] = Outcome(name, source, "failed", message=describe(error))
        for task in tasks:
            check_sources_kept(sources.values(), written_files(task.work.job))
        outcomes |= run_scenes(tasks, scheduler, workers, force=force, progress=progress)
        summary = Summary([_checked_outcome(outcomes[name]) for name in sources], time.monotonic() - start)
        summary.write_csv(folder / SUMMARY)
        charts = [outcome.outputs[0] for outcome in summary.outcomes if outcome.outputs]
        if not charts:
            raise InputError(
                f"No scene gives a chart. {summary.failed[0].scene}: {summary.failed[0].message}"
            )
        for outcome in summary.failed:
            log.warning("%s failed, and is not in the chart. %s", outcome.scene, outcome.message)
        result = Work(_mosaic_job(charts, target, for_mosaic)).run(Scan.on(None))
    return ChartResult(result.outputs[0], result.reports[ChartMosaic.name], summary)


def _split_parameters(texts: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """Split the parameters into those for the mosaic and those for the scenes, and check the latter.

    Only `resolution` and `crs` go to both. The area of interest, the corrections and the side files, which
    Ice-Chart takes too, are for the mosaic alone.
    """
    mosaic_names = {parameter.name for parameter in ChartMosaic.parameters()}
    mosaic_only_names = {parameter.name for parameter in Charting.parameters()}
    prefix = f"{ChartMosaic.name}."
    for_mosaic = {}
    for_scenes = {}
    for name, text in texts.items():
        is_prefixed = name.startswith(prefix)
        if is_prefixed or name in mosaic_names:
            for_mosaic[name.removeprefix(prefix)] = text
        if not is_prefixed and name not in mosaic_only_names:
            for_scenes[name] = text
    job = complete(find_graph(_FOR_SAFE), {**for_scenes, "input": "scene", "output": "chart"}, {})
    Work(job).check()
    return for_mosaic, for_scenes


def _sources(scenes: PathLike | Iterable[PathLike], folder: Path, target: Path) -> dict[str, Path]:
    """The path of each source by its name, without the target.

    A pattern or a folder also finds the chart of the last run, and joining that would bring back its corrections.
    """
    paths = [scenes] if isinstance(scenes, str | os.PathLike) else scenes
    found = find_scenes((os.fspath(path) for path in paths), folder)
    others = {name: path for name, path in found.items() if path.resolve() != target.resolve()}
    if others and len(others) < len(found):
        log.warning("%s is the target, so it is not taken as a source.", target)
    return others or found


def _mosaic_job(charts: list[Path], target: Path, values: Mapping[str, str]) -> Graph:
    side_files = {"vectorFile": f"{target}.geojson", "pictureFile": f"{target}.png"}
    sources = {f"chart{number}": str(path) for number, path in enumerate(charts)}
    return complete(find_graph(ChartMosaic.name), {**side_files, **values, "output": str(target)}, sources)


def _graph_for(source: Path) -> str | None:
    """The name of the graph that makes a chart from a source, or None if the source is a chart already."""
    # A SAFE product is recognised without opening it, which would take most of the time of a second run.
    if source.suffix.lower() in (".zip", ".safe") or (source / MANIFEST).is_file():
        return _FOR_SAFE
    product = open_product(source)
    if CONCENTRATION in product.band_names:
        return None
    if any(name.startswith(MEMBERSHIP) for name in product.band_names):
        return _FOR_CLASSES
    is_calibrated = any(map(units.quantity, product.bands))
    return _FOR_SAFE if channels(product.metadata) and not is_calibrated else _FOR_RASTERS


def _task(graph_name: str, source: Path, stem: Path, values: Mapping[str, str], threads: int) -> Task:
    """The task that charts one scene. Values for nodes that its graph lacks, such as noise removal, are skipped."""
    graph = find_graph(graph_name)
    node_ids = {node.id for node in graph.nodes}
    applicable = {}
    for name, text in values.items():
        with suppress(InputError):
            node = node_taking(find_graph(_FOR_SAFE), name)
            if node.id in node_ids:
                parameter = name.rpartition(".")[2]
                applicable[f"{node.id}.{parameter}"] = text
    job = scene_job(graph, source, stem, _SCENE_VALUES | applicable, {}, GEOTIFF)
    check_files(job)
    record = Record(stem.parent, stem.name, fingerprint(job, False, None))
    return Task(source, Work(job), record, threads)


def _checked_outcome(outcome: Outcome) -> Outcome:
    """Mark a scene as failed if its chart has no geocoding or cannot be read, so that the others are still joined."""
    if not outcome.outputs:
        return outcome
    try:
        chart = open_product(outcome.outputs[0])
        check_chart(chart)
        read_chart(chart)
    except InputError as error:
        return replace(outcome, status="failed", outputs=(), message=describe(error))
    return outcome
