"""`beatline gateway`."""

from pathlib import Path
from typing import Annotated

import typer

from beatline.cli.console import notify
from beatline.cli.signals import note_hangups
from beatline.extras import require_gateway_extra


def gateway(
    config: Annotated[Path, typer.Argument(metavar="CONFIG.toml", help="See docs/gateway.md.")],
    check: Annotated[
        bool, typer.Option("--check", help="Check the configuration, and start nothing.")
    ] = False,
) -> None:
    """Watch many patients, show them in a browser, and send events by MQTT, FHIR or HL7.

    SIGHUP reloads the patients and the limits.
    """
    hangup = note_hangups()  # first, so that none ends a gateway that is still starting
    require_gateway_extra()
    from beatline.engine.plan import make_plan
    from beatline.errors import BeatlineError
    from beatline.gateway.config_file import read_config

    settings = read_config(config)
    try:
        plan = make_plan(classifier="svm", model=settings.model)
    except BeatlineError as error:
        raise BeatlineError(f"{config}: model: {error}") from error
    if check:
        notify(f"{config} is in order, with {len(settings.patient)} patient(s)")
        return

    from beatline.cli.serve import serve_gateway

    serve_gateway(config, settings, plan, hangup)
