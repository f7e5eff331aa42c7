"""Options of the commands about reactive tasks."""

from typing import Annotated, Literal

import typer

Method = Literal["synthesis", "enumeration"]
StrongFair = Annotated[
    bool,
    typer.Option(
        "--strong-fair",
        help="Assume that a skill which is run again and again has each outcome again and again.",
    ),
]
