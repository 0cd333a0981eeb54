"""Running a complete graph in SNAP, through esa_snappy.

SNAP gets a process of its own: a JVM can be started only once, keeps its memory, and takes over Ctrl-C.
"""

import json
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import snap_ops
from snap_ops.algorithms.core import Report, Scan
from snap_ops.algorithms.core.scan import Progress
from snap_ops.engine.catalogue import find_operator, stand_ins
from snap_ops.engine.files import side_files, written_files
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import Result, targets
from snap_ops.engine.run import write_product
from snap_ops.engine.stage import flat_parameters, source_ids
from snap_ops.engine.targets import DIMAP, Target
from snap_ops.errors import InputError, SnapOpsError
from snap_ops.formats.files.atomic import check_target, staged, together
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.operators.contract import Operator
from snap_ops.operators.parameters import as_text
from snap_ops.operators.side_files import staged_side_file
from snap_ops.paths import user_path
from snap_ops.snap.installation import Snap, find_snap
from snap_ops.snap.launch.worker import EVENT, Outcome
from snap_ops.snap.properties import MODULE_DIR
from snap_ops.snap.setup import interpreter
from snap_ops.snap.setup.doctor import check_ready
from snap_ops.snap.setup.record import Record

log = logging.getLogger(__name__)


def run_in_snap(graph: Graph, scan: Scan, snap_home: Path | str | None = None) -> Result:
    """Run a graph from `job.complete`. Outputs appear whole or not at all, as on the built-in engine."""
    snap = find_snap(snap_home)
    snaps_own = {*stand_ins(), *(Record.read(snap) or Record()).namesakes}
    ours = {
        n.id: found
        for n in graph.nodes
        if n.operator not in snaps_own and (found := find_operator(n.operator))
    }
    graph = graph.with_nodes(*(_checked(node, ours.get(node.id)) for node in graph.nodes))
    outputs = targets(graph)
    for target in outputs:
        target.check_builtin() if target.is_builtin else check_target(target.path)
    check_ready(snap, list(ours.values()))
    with together(written_files(graph)), ExitStack() as stack:
        beside = {
            str(path): str(stack.enter_context(staged_side_file(path)).absolute())
            for path in side_files(graph)
        }
        drafts = [_draft(stack, target) for target in outputs]
        for node, draft in zip(graph.of("Write"), drafts, strict=True):
            graph = graph.with_nodes(
                node.with_parameters({"file": str(draft.path), "formatName": draft.format})
            )
        reports = _execute(snap, graph, beside, scan)
        for draft, target in zip(drafts, outputs, strict=True):
            if draft.format != target.format:
                from snap_ops.formats.reader import open_product

                write_product(open_product(draft.path), target, scan)
    return Result([target.path for target in outputs], reports)


def _checked(node: Node, operator: type[Operator] | None) -> Node:
    """Our own check comes first: it lists the choices, and takes any letter case."""
    if node.operator == "Read":
        file = user_path(node.text("file"))
        if not node.text("file") or not file.exists():
            raise InputError(f"Node {node.id}: There is no product {node.text('file')!r}; check the path.")
        # SNAP ignores a region or a choice of bands without this switch.
        switch = node.text("useAdvancedOptions") or "true"
        return node.with_parameters({"file": str(file), "useAdvancedOptions": switch})
    if operator is None:
        return node
    with node.blamed():
        values = operator.check(flat_parameters(node))
        operator.check_source_count(len(node.sources))
    ids = source_ids(node, operator)
    sources = dict(zip(operator.source_keys(len(ids)), ids, strict=True))
    texts = {name: text for name, value in values.items() if (text := as_text(value))}
    return replace(node, sources=sources, parameters=texts)


def _draft(stack: ExitStack, target: Target) -> Target:
    """What SNAP writes: the file itself, or BEAM-DIMAP for one of our writers to convert."""
    if target.is_left_to_snap:
        return Target(stack.enter_context(staged(target.path)).absolute(), target.format)
    folder = stack.enter_context(scratch_folder(target.path.parent))
    return Target((folder / f"{target.path.stem}.dim").absolute(), DIMAP)


def _execute(snap: Snap, graph: Graph, beside: Mapping[str, str], scan: Scan) -> dict[str, Report]:
    """`beside` has the draft of each side file."""
    with tempfile.TemporaryDirectory() as name:
        graph_file, outcome_file = Path(name, "graph.xml"), Path(name, "outcome.json")
        graph_file.write_text(graph.to_xml(), "utf-8")
        folder = interpreter.configured(snap)[MODULE_DIR]
        last_lines = _run_worker(
            [folder, str(graph_file), str(outcome_file), str(scan.threads), json.dumps(beside)], scan.progress
        )
        if not outcome_file.is_file():
            raise SnapOpsError(f"SNAP stopped early ({last_lines}); `snap-ops doctor` checks its set-up.")
        outcome = Outcome(**json.loads(outcome_file.read_bytes()))
    if outcome.error:
        raise (InputError if outcome.bad_input else SnapOpsError)(outcome.error)
    return outcome.reports


def _run_worker(arguments: list[str], progress: Progress) -> str:
    """Pass on the worker's progress and notices. Gives the end of its other output."""
    path = [str(Path(snap_ops.__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    last: deque[str] = deque(maxlen=2)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "snap_ops.snap.launch.worker", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        env={**os.environ, "PYTHONPATH": os.pathsep.join(path)},
    ) as process:
        try:
            for line in process.stdout or ():
                if not _relay(line, progress) and line.strip():
                    log.debug("SNAP: %s", line.rstrip())
                    last.append(line.strip())
        except BaseException:
            process.kill()
            process.wait()
            raise
    return " ".join([*last, f"exit status {process.returncode}"])


def _relay(line: str, progress: Progress) -> bool:
    if worked := re.match(r"Computing raster data.*?(\d+)% worked", line):
        progress("Writing", int(worked[1]), 100)
        return True
    try:
        event = json.loads(line.partition(EVENT)[2])
    except ValueError:
        return False
    if "progress" in event:
        progress(*event["progress"])
    else:
        log.log(event["notice"][0], "%s", event["notice"][1])
    return True
