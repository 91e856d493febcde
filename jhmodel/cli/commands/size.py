"""`jhmodel size`"""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

import jhmodel
from jhmodel.cli.options import Scheduler, Scheme, Workers


def size(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="The case file.")],
    vary: Annotated[
        str, typer.Option(metavar="KEY", help="As in a variant: tunnel.north.stack.share, traffic_factor.")
    ],
    between: Annotated[
        tuple[float, float],
        typer.Option(metavar="LOW HIGH", help="Search from LOW, which may be the larger, towards HIGH."),
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the plot and tables here.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the summary.")] = False,
    step: Annotated[float | None, typer.Option(metavar="SIZE", help="Try only whole steps from LOW.")] = None,
    variant: Annotated[str | None, typer.Option(metavar="NAME", help="Size this variant.")] = None,
    every_hour: Annotated[
        bool, typer.Option("--every-hour", help="Solve each hour, in place of reusing solutions.")
    ] = False,
    scheme: Scheme = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the value of one design key, nearest to LOW, at which every limit is met."""
    solving = {"every_hour": every_hour, "scheme": scheme, "workers": workers, "scheduler": scheduler}
    sizing = jhmodel.size(case, vary, between, out, step=step, variant=variant, **solving)
    print(json.dumps(sizing.to_dict(), indent=2, allow_nan=False) if as_json else sizing)
    if out:
        print(f"Open {out / 'sizing.png'}", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(size)
