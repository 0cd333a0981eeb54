"""The process in which `run_in_snap` runs a graph through esa_snappy.

Arguments: the folder that holds esa_snappy, the graph, the file for the outcome, the number of threads, and the
drafts of the side files as JSON.
"""

import json
import logging
import os
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from snap_ops.errors import InputError
from snap_ops.snap.bridge.drafts import SIDE_FILE_DRAFTS
from snap_ops.snap.bridge.messages import plain

EVENT = "@snap-ops "
"""The prefix of a line that carries a notice or progress, which tells it from SNAP's own output."""


@dataclass
class Outcome:
    """The result of a run, which the worker leaves for the parent process as JSON."""

    reports: dict[str, dict[str, Any]] = field(default_factory=dict)
    error: str = ""
    bad_input: bool = False

    def fail(self, message: str, bad_input: bool) -> None:
        """Record a failure. Only the first is kept, since later ones are its consequences."""
        if not self.error:
            self.error = message
            self.bad_input = bad_input


class _Listener(logging.Handler):
    """Picks the adapter's progress, reports and failures out of its log records."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__()
        self._outcome = outcome

    def emit(self, record: logging.LogRecord) -> None:
        extra = vars(record)
        if "report" in extra:
            self._outcome.reports.update([extra["report"]])
        if "failure" in extra:
            node, error = extra["failure"]
            self._outcome.fail(f"Node {node}: {record.getMessage()}", isinstance(error, InputError))
        elif "progress" in extra:
            _send(progress=extra["progress"])
        else:
            _send(notice=(record.levelno, record.getMessage()))


def _send(**event: object) -> None:
    os.write(1, f"{EVENT}{json.dumps(event)}\n".encode())


def _execute(graph: Path, threads: int, outcome: Outcome) -> None:
    from esa_snappy import GPF, jpy

    java_class = jpy.get_type
    jpy.VerboseExceptions.enabled = True  # without this, the cause of a failed tile is lost
    locale = java_class("java.util.Locale")
    locale.setDefault(locale.ENGLISH)
    java_class("javax.media.jai.JAI").getDefaultInstance().getTileScheduler().setParallelism(threads)
    GPF.getDefaultInstance().getOperatorSpiRegistry().loadOperatorSpis()
    monitor = java_class("com.bc.ceres.core.PrintWriterProgressMonitor")(java_class("java.lang.System").out)
    monitor.setPrintStepPercentage(1)
    text = java_class("java.io.StringReader")(graph.read_text("utf-8"))
    context = None
    try:
        nodes = java_class("org.esa.snap.core.gpf.graph.GraphIO").read(text)
        java_class("org.esa.snap.core.gpf.internal.ProductSetHandler")(nodes).replaceProductSetsWithReaders()
        context = java_class("org.esa.snap.core.gpf.graph.GraphContext")(nodes)
        java_class("org.esa.snap.core.gpf.graph.GraphProcessor")().executeGraph(context, monitor)
        context.dispose()  # closes the files
    except RuntimeError as error:
        # Before there is a context, SNAP is still checking the graph and opening its sources.
        outcome.fail(plain(str(error)), bad_input=context is None)


def main(snappy_folder: str, graph: str, outcome_file: str, threads: str, drafts: str) -> None:
    SIDE_FILE_DRAFTS.update(json.loads(drafts))
    outcome = Outcome()
    logger = logging.getLogger("snap_ops")
    logger.addHandler(_Listener(outcome))
    logger.setLevel(logging.DEBUG)
    sys.path.insert(0, snappy_folder)
    _execute(Path(graph), int(threads), outcome)
    Path(outcome_file).write_text(json.dumps(asdict(outcome)), "utf-8")
    os._exit(0)  # skip Python's clean-up: after a failure, SNAP's threads may still be calling Python


if __name__ == "__main__":
    main(*sys.argv[1:])
