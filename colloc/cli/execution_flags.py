"""The options that say how a command's work is run: its seed, and where its batches go."""

from pathlib import Path
from typing import Annotated

import typer

Seed = Annotated[int, typer.Option(metavar="N", help="Decides everything random.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use; by default up to one a core.")
]
Cluster = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run batches on this Dask scheduler, such as tcp://127.0.0.1:8786."
    ),
]
Resume = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Keep finished fits here, and skip them when the command is run again."
    ),
]
