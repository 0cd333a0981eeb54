"""The snap-ops command: parse, make one call, print.

Each module here is a subcommand with a `command` in it. They import nothing heavy until they run.
"""

import atexit
import gc
import importlib
import logging
import pkgutil
import signal
import sys
from typing import Any

import click

from snap_ops import __version__
from snap_ops.engine.failures import describe
from snap_ops.errors import InputError


class _Commands(click.Group):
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
            message, status = "Interrupted. No partial output was left.", 1
        except Exception as error:
            if ctx.params["verbose"]:
                logging.getLogger(__name__).exception("Details:")
            message, status = describe(error), 2 if isinstance(error, InputError) else 1
        click.echo(f"Error: {message}", err=True)
        sys.exit(status)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, message="snap-ops %(version)s")
@click.option("-v", "--verbose", is_flag=True, help="Log each operator's results, and tracebacks.")
def group(verbose: bool) -> None:
    """Marine and sea-ice SAR processing, inside ESA SNAP or without it."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    logger = logging.getLogger("snap_ops")
    logger.handlers[:] = [handler]
    logger.setLevel(logging.INFO if verbose else logging.WARNING)


def main() -> None:
    # Searching the imported libraries for garbage, while they load and at exit, takes a third of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as on Ctrl-C
    group(prog_name="snap-ops")
