"""`beatline ports`."""

import json as json_module
from typing import Annotated

import typer

from beatline.cli.console import notify, printable


def ports(
    json: Annotated[bool, typer.Option("--json", help="Print the list as JSON.")] = False,
) -> None:
    """List the serial ports. None of them is opened."""
    from beatline.sources.devices.port import list_ports

    found = list_ports()
    if json:
        print(json_module.dumps([port._asdict() for port in found], indent=1))
        return
    for port in found:
        print(printable(f"{port.port:24} {port.usb_id:9} {port.description}"))
    if not found:
        notify("no serial port was found: plug the device in, with a cable that carries data")
