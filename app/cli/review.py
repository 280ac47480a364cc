"""`breathwatch review`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.runtime.console import complain, say
from breathwatch.runtime.errors import InputError


def review(
    path: Annotated[
        Path | None,
        Argument(
            metavar="[FILE or FOLDER]", help="A recording, or a folder; by default that of the recordings."
        ),
    ] = None,
    scoring: options.Scoring = None,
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
    from functools import partial

    from breathwatch.batch.finding import say_unused_scorings
    from breathwatch.config.configuration import load_configuration
    from breathwatch.dashboard.server.review_server import ReviewServer
    from breathwatch.files.edits import EditFile
    from breathwatch.files.scoring.account import sentences
    from breathwatch.files.tables import plain
    from breathwatch.live.listening import Serving, listening, serve_until_stopped
    from breathwatch.stored.jobs import jobs_of
    from breathwatch.stored.reading import Job
    from breathwatch.stored.review_nights import ReviewNights

    serving = Serving.of(host, port, no_browser, secret_file, tls_cert, tls_key, public_url)
    path = path or load_configuration(config).record or Path.home() / "breathwatch"
    if not path.exists():
        raise InputError(f"there is no {path}: name a recording, or a folder of them")
    if scoring and path.is_dir():
        raise InputError("--scoring belongs to one night: name its file, or put NAME.scoring.csv beside it")

    def job_of(file: Path) -> Job:
        return jobs_of([file], scoring, channel, bmi, model, config, bed, stage=stage)[0]

    job_of(path)  # Bad options are refused before any page opens.
    review_nights = ReviewNights(path, job_of)
    with listening(serving) as sockets:
        view = review_nights.view(review_nights.only)
        if view:
            if not scoring:
                say_unused_scorings(path)
            for account in view.automatic.scoring_accounts():
                for line in sentences(plain(account)):
                    say(line)
            edits = view.night.edits
            if edits:
                say(f"{len(edits)} edits from {EditFile(path).path.name} are applied.")
            refusal = EditFile(path).refusal()
            if refusal:
                complain(refusal)
        serve_until_stopped(partial(ReviewServer, review_nights), serving, sockets)
