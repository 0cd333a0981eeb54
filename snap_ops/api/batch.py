"""Running one graph over many scenes."""

import os
import tempfile
import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path

from snap_ops.algorithms.core.scan import THREADS, core_count
from snap_ops.api.batch_task import Task, process
from snap_ops.api.run import PathLike
from snap_ops.api.work import Work, is_snap
from snap_ops.engine.batch.cluster import connected, default_workers, run_tasks
from snap_ops.engine.batch.records import FOLDER, Record, fingerprint
from snap_ops.engine.batch.scenes import find_scenes, scene_job, with_format
from snap_ops.engine.batch.summary import Outcome, Summary
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.failures import describe
from snap_ops.engine.job import with_bands, with_declared_name, with_quicklook
from snap_ops.engine.run import check_operators
from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import check_target
from snap_ops.formats.files.scratch import clear_abandoned
from snap_ops.operators.parameters import as_text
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
        How many local processes. Default: what the cores and the memory allow.
    threads : int
        For each scene.
    force : bool
        Redo finished scenes.
    progress : callable, optional
        Called with each scene's outcome, the number of scenes ended and their total.

    Returns
    -------
    Summary
        `outcomes` has each scene's `status`, `outputs`, `seconds`, `message`, `time` and `figures`;
        `failed` has those that failed.

    Raises
    ------
    InputError
        For a bad graph or option. A bad scene does not raise.

    Examples
    --------
    >>> import snap_ops
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> scene = simulate_grd(SeaScene(width=400, height=300), "scenes").path
    >>> summary = snap_ops.run_batch("Calibration", "scenes", out="calibrated")
    >>> [outcome.status for outcome in summary.outcomes]
    ['done']
    """
    start, folder = time.monotonic(), user_path(out).absolute()
    in_snap, projection = is_snap(engine), Projection.of(crs, pixel_size)
    texts = {name: as_text(value) for name, value in {**(parameters or {}), **values}.items()}
    named = {name: os.fspath(path) for name, path in (sources or {}).items()}
    workers, threads = THREADS.parse(workers, "workers"), THREADS.parse(threads) or 1
    check_options(texts, scheduler, workers)
    check_target(folder / SUMMARY)
    found = find_graph(graph, any_operator=in_snap)
    found = with_format(found.with_nodes(*map(with_declared_name, found.nodes)), format or "")
    if not in_snap:
        check_operators(found)
    tasks = []
    paths = [scenes] if isinstance(scenes, str | os.PathLike) else scenes
    for name, source in find_scenes((os.fspath(path) for path in paths), folder).items():
        job = scene_job(found, source, folder / name, texts, named, format or "")
        job = job if bands is None else with_bands(job, bands)
        job = with_quicklook(job, f"{folder / name}_quicklook.png") if quicklook else job
        record = Record(folder, name, fingerprint(job, in_snap, projection))
        tasks.append(Task(source, Work(job, in_snap, projection), record, threads))
    tasks[0].work.check()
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
    """Run the scenes that are not yet finished. It gives the outcomes of all, by their names."""
    outcomes = {
        task.scene: task.outcome("skipped") for task in tasks if not force and task.record.is_finished()
    }
    waiting = [task for task in tasks if task.scene not in outcomes]
    with closing(_run(waiting, scheduler, workers)) as ending:
        for count, outcome in enumerate(ending, 1):
            outcomes[outcome.scene] = outcome
            progress(outcome, count, len(waiting))
    return outcomes


def check_options(values: Mapping[str, str], scheduler: str | None, workers: int | None) -> None:
    if scheduler is not None and workers is not None:
        raise InputError("The cluster at --scheduler has its own workers; leave out --workers.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("The scheduler's address is empty; give one such as tcp://host:8786.")
    if taken := values.keys() & {"input", "output"}:
        raise InputError(f"A batch sets {min(taken)} itself, from each SOURCE and --out; leave it out.")


def _run(tasks: list[Task], scheduler: str | None, workers: int | None) -> Generator[Outcome, None, None]:
    if not tasks:
        return
    try:
        with connected(
            scheduler, min(workers or default_workers(core_count(), tasks[0].threads), len(tasks))
        ) as client:
            for task, end in run_tasks(client, process, tasks):
                yield task.outcome("failed", message=describe(end)) if isinstance(end, Exception) else end
    finally:
        _clear(tasks[0].record.out)


def _clear(folder: Path) -> None:
    """What killed workers left on this machine."""
    for parent in (folder, folder / FOLDER, Path(tempfile.gettempdir())):
        with suppress(OSError):
            clear_abandoned(parent)
