"""Running one graph over many scenes."""

import os
import tempfile
import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path

from snap_ops.algorithms.core.scan import THREADS, core_count
from snap_ops.api.batch_task import Task, process
from snap_ops.api.run import PathLike, parameter_texts
from snap_ops.api.work import Work, is_snap
from snap_ops.engine.batch.cluster import connected, default_workers, run_tasks
from snap_ops.engine.batch.records import FOLDER, Record, fingerprint
from snap_ops.engine.batch.scenes import find_scenes, scene_job, with_format
from snap_ops.engine.batch.summary import Outcome, Summary
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.failures import describe
from snap_ops.engine.job import with_bands, with_declared_name, with_map, with_quicklook
from snap_ops.engine.run import check_operators
from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import check_target
from snap_ops.formats.files.scratch import clear_abandoned
from snap_ops.paths import user_path
from snap_ops.product.maps.grid import Projection

SUMMARY = "summary.csv"


def run_batch(
    graph: PathLike,
    scenes: PathLike | Iterable[PathLike],
    /,
    *,
    out: PathLike,
    parameters: Mapping[str, object] | None = None,
    sources: Mapping[str, PathLike] | None = None,
    format: str | None = None,
    engine: str = "builtin",
    crs: object = None,
    pixel_size: float | None = None,
    quicklook: bool = False,
    bands: str | Sequence[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    threads: int = 1,
    force: bool = False,
    progress: Callable[[Outcome, int, int], None] = lambda outcome, ended, total: None,
    **values: object,
) -> Summary:
    """Run a graph on each of many scenes, as `snap-ops batch` does. Finished scenes are skipped.

    Parameters
    ----------
    graph : str or path
        As for `run_graph`.
    scenes : path, or list of paths
        Products, patterns or folders of products.
    out : str or path
        The folder for the outputs and summary.csv.
    parameters, sources, format, engine, crs, pixel_size, bands, **values
        As for `run_graph`, but sources are files. `pixel_size` is in the unit of `crs`.
    quicklook : bool
        Also draw each output in a PNG.
    scheduler : str, optional
        The address of a Dask cluster. Without it local processes start, so a script needs its
        `if __name__ == "__main__":`.
    workers : int, optional
        The number of local processes. Default: what the cores and the memory allow.
    threads : int
        The number of threads for each scene.
    force : bool
        Redo finished scenes.
    progress : callable, optional
        Called as each scene ends, with its outcome, the number of scenes that have ended, and their total.

    Returns
    -------
    Summary
        `outcomes` has each scene's `status`, `outputs`, `seconds`, `message`, `time` and `figures`;
        `failed` lists the outcomes of the scenes that failed.

    Raises
    ------
    InputError
        For a bad graph or option. A bad scene raises nothing; its outcome is "failed".

    Examples
    --------
    >>> import snap_ops
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> scene = simulate_grd(SeaScene(width=400, height=300), "scenes").path
    >>> summary = snap_ops.run_batch("Calibration", "scenes", out="calibrated")
    >>> [outcome.status for outcome in summary.outcomes]
    ['done']
    """
    start = time.monotonic()
    folder = user_path(out).absolute()
    in_snap = is_snap(engine)
    projection = Projection.of(crs, pixel_size)
    texts = parameter_texts(parameters, values)
    source_paths = {name: os.fspath(path) for name, path in (sources or {}).items()}
    workers = THREADS.parse(workers, "workers")
    threads = THREADS.parse(threads) or 1
    check_options(texts, scheduler, workers)
    check_target(folder / SUMMARY)
    found = find_graph(graph, any_operator=in_snap)
    found = found.with_nodes(*map(with_declared_name, found.nodes))
    found = with_format(found, format or "")
    if not in_snap:
        check_operators(found)

    tasks = []
    paths = [scenes] if isinstance(scenes, str | os.PathLike) else scenes
    for name, source in find_scenes((os.fspath(path) for path in paths), folder).items():
        job = scene_job(found, source, folder / name, texts, source_paths, format or "")
        if bands is not None:
            job = with_bands(job, bands)
        if projection:
            job = with_map(job, projection)
        if quicklook:
            job = with_quicklook(job, f"{folder / name}_quicklook.png")
        work = Work(job, in_snap, writes_maps=projection is not None)
        record = Record(folder, name, fingerprint(job, in_snap, projection))
        tasks.append(Task(source, work, record, threads))
    tasks[0].work.check()  # the jobs differ only in their files, so one check covers all

    outcomes = run_scenes(tasks, scheduler, workers, force=force, progress=progress)
    summary = Summary([outcomes[task.scene] for task in tasks], time.monotonic() - start)
    summary.write_csv(folder / SUMMARY)
    return summary


def run_scenes(
    tasks: Sequence[Task],
    scheduler: str | None,
    workers: int | None,
    *,
    force: bool,
    progress: Callable[[Outcome, int, int], None],
) -> dict[str, Outcome]:
    """Run the scenes that are not yet finished, and return the outcomes of all scenes by their names."""
    outcomes = {}
    for task in tasks:
        if not force and task.record.is_finished():
            outcomes[task.scene] = task.outcome("skipped")
    waiting = [task for task in tasks if task.scene not in outcomes]
    with closing(_run_on_cluster(waiting, scheduler, workers)) as new_outcomes:
        for count, outcome in enumerate(new_outcomes, 1):
            outcomes[outcome.scene] = outcome
            progress(outcome, count, len(waiting))
    return outcomes


def check_options(values: Mapping[str, str], scheduler: str | None, workers: int | None) -> None:
    """Refuse options that contradict each other, and -P values that a batch sets by itself."""
    if scheduler is not None and workers is not None:
        raise InputError("The cluster at --scheduler has its own workers; leave out --workers.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("The scheduler's address is empty; give one such as tcp://host:8786.")
    if taken := values.keys() & {"input", "output"}:
        raise InputError(f"A batch sets {min(taken)} itself, from each SOURCE and --out; leave it out.")


def _run_on_cluster(
    tasks: list[Task], scheduler: str | None, workers: int | None
) -> Generator[Outcome, None, None]:
    """Yield each task's outcome as it ends. Dask is not started if there is nothing to do."""
    if not tasks:
        return
    try:
        workers = workers or default_workers(core_count(), tasks[0].threads)
        with connected(scheduler, min(workers, len(tasks))) as client:
            for task, result in run_tasks(client, process, tasks):
                if isinstance(result, Exception):
                    yield task.outcome("failed", message=describe(result))
                else:
                    yield result
    finally:
        _clear_scratch_folders(tasks[0].record.out)


def _clear_scratch_folders(folder: Path) -> None:
    """Remove the temporary folders that killed workers left on this machine."""
    for parent in (folder, folder / FOLDER, Path(tempfile.gettempdir())):
        with suppress(OSError):
            clear_abandoned(parent)
