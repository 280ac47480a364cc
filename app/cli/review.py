"""`breathwatch review`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.runtime.console import complain, say
from breathwatch.runtime.errors import InputError

if TYPE_CHECKING:
    from breathwatch.dashboard.psg.view import View
    from breathwatch.files.edits import EditFile


def review(
    path: Annotated[
        Path | None,
        Argument(
            metavar="[FILE or FOLDER]", help="A recording, or a folder; by default that of the recordings."
        ),
    ] = None,
    scoring: options.Scorings = None,
    channel: options.Channels = None,
    bmi: options.Bmi = None,
    model: options.Model = None,
    config: options.Config = None,
    bed: Annotated[str | None, Option(metavar="NAME", help="Which bed of the TOML file.")] = None,
    stage: options.Stage = False,
    port: options.Port = options.DEFAULT_PORT + 2,
    host: options.Host = options.LOOPBACK,
    no_browser: options.NoBrowser = False,
    secret_file: options.SecretFile = None,
    tls_cert: options.TlsCertificate = None,
    tls_key: options.TlsKey = None,
    public_url: options.PublicUrl = None,
) -> None:
    """Look through a stored night and correct it."""
    from breathwatch.cli.pairing import say_unasked_scorings
    from breathwatch.config.configuration import default_folder, load_configuration
    from breathwatch.dashboard.server.review_server import ReviewServer
    from breathwatch.live.listening import Serving, listening, serve_until_stopped
    from breathwatch.stored.jobs import job_maker
    from breathwatch.stored.review_nights import ReviewNights

    serving = Serving.of(
        host,
        port,
        no_browser=no_browser,
        secret_file=secret_file,
        certificate=tls_cert,
        key=tls_key,
        public_url=public_url,
    )
    path = path or load_configuration(config).record or default_folder()
    if not path.exists():
        raise InputError(f"there is no {path}: name a recording, or a folder of them")
    job_of = job_maker(channels=channel or (), bmi=bmi, model=model, config=config, bed=bed, stage=stage)
    nights = ReviewNights(path, job_of, scoring or ())
    found = nights.files()  # A bad --scoring is refused before any page opens.
    with listening(serving) as sockets:
        view = nights.view(nights.only)
        if view:
            say_unasked_scorings(found[path.name])
            _describe(view, found[path.name].edit_file)
        serve_until_stopped(partial(ReviewServer, nights), serving, sockets)


def _describe(view: "View", edit_file: "EditFile") -> None:
    from breathwatch.files.scoring.account import sentences
    from breathwatch.files.tables import plain

    for account in view.automatic.scoring_accounts():
        for line in sentences(plain(account)):
            say(line)
    edits = view.night.edits
    if edits:
        say(f"{len(edits)} edits from {edit_file.path.name} are applied.")
    refusal = edit_file.refusal()
    if refusal:
        complain(refusal)
