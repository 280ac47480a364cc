"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from breathwatch.cli import analyze, export, live, review, send, simulate, train
from breathwatch.cli.wildcards import with_wildcards
from breathwatch.runtime.console import complain, flush_output, say
from breathwatch.runtime.errors import InputError

_OBJECTS_PER_COLLECTION = 30_000

app = typer.Typer(
    help="Watch periodic breathing and its coupling with the EEG. A research tool, not a medical device.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    live.demo,
    send.streams,
    live.monitor,
    send.replay,
    review.review,
    analyze.analyze,
    simulate.simulate,
    export.export,
    train.train,
    live.ward,
):
    app.command()(with_wildcards(command))


def _say_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"breathwatch {version('breathwatch')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_say_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """A user's mistake ends in one line and exit code 2."""
    # Searching the objects of numba and Bokeh for garbage, as they load and at exit, takes half a second.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    atexit.register(flush_output)
    # Our matrices are too small for its threads, which take a tenth of a second to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name="breathwatch", standalone_mode=False))
    except InputError as error:
        complain(str(error))
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(130)
    except Exception as error:
        # Typer's usage errors have no public base class that all its versions share.
        if not hasattr(error, "format_message"):
            raise
        complain(f"{error.format_message().rstrip('.')}; see --help")
    sys.exit(2)
