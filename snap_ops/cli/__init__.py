"""The snap-ops command. Each subcommand parses its arguments, makes one call and prints the result.

Each module here defines one subcommand as `command`. It imports nothing heavy until it runs, so that --help is quick.
"""

import _thread
import atexit
import gc
import importlib
import io
import logging
import pkgutil
import signal
import sys
import threading
from typing import Any

import click

from snap_ops import __version__
from snap_ops.engine.failures import describe
from snap_ops.errors import InputError, SnapOpsError

_INTERRUPTED = "Interrupted. No partial output was left."
_interrupted = threading.Event()


class _Commands(click.Group):
    """Finds the subcommands among this package's modules, and turns exceptions into one line and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(info.name for info in pkgutil.iter_modules(__path__) if not info.name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        command.name = cmd_name
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            message = _INTERRUPTED
            status = 1
        except Exception as raised:
            # A library may have turned the interrupt into an error of its own.
            error = SnapOpsError(_INTERRUPTED) if _interrupted.is_set() else raised
            if ctx.params["verbose"]:
                logging.getLogger(__name__).exception("Details:")
            message = describe(error)
            status = 2 if isinstance(error, InputError) else 1
        click.echo(f"Error: {message}", err=True)
        sys.exit(status)


class _OnlyOnce(logging.Filter):
    """Shows each notice once. A run may open a source several times, which gives the same notices each time."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self._shown
        self._shown.add(record.getMessage())
        return is_new or record.levelno != logging.WARNING


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, message="snap-ops %(version)s")
@click.option("-v", "--verbose", is_flag=True, help="Log each operator's results, and tracebacks.")
def group(verbose: bool) -> None:
    """Marine and sea-ice SAR processing, inside ESA SNAP or without it."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    handler.addFilter(_OnlyOnce())
    logger = logging.getLogger("snap_ops")
    logger.handlers[:] = [handler]
    logger.setLevel(logging.INFO if verbose else logging.WARNING)


def main() -> None:
    """The entry point: set up the process and its signals, and run the subcommand."""
    # Garbage collection among the imported libraries, while they load and at exit, would take a third of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):  # a file's name may not fit the console's code page
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _interrupt)
    sys.unraisablehook = _unraisable
    try:
        group(prog_name="snap-ops")
    except KeyboardInterrupt:
        sys.exit(f"Error: {_INTERRUPTED}")
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # only the clearing up is left


def _interrupt(number: int, frame: object) -> None:
    """Turn the first signal into an exception, so that drafts are removed. A second ends the process at once."""
    _interrupted.set()
    signal.signal(number, signal.SIG_DFL)
    raise KeyboardInterrupt


def _unraisable(failure: Any) -> None:
    """Repeat an interrupt that was raised in a finalizer or a library's callback, where Python would drop it."""
    if failure.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(failure)
        return
    signal.signal(signal.SIGINT, _interrupt)
    threading.Timer(0.01, _thread.interrupt_main).start()
