"""`jhmodel inspect`: say how a file is understood."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

import jhmodel


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A terrain, weather, traffic or case file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the summary.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="PICTURE", help="Draw the map or the wind rose, as in map.png.")
    ] = None,
    page: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write an offline page of the site, with a 3-D view."),
    ] = None,
    crs: Annotated[str | None, typer.Option(metavar="CODE", help="As [terrain] crs in a case.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Of a table, such as cp1252.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="Of a table: . or ,")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    day_first: Annotated[
        bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
) -> None:
    """Say how a terrain, weather, traffic or case file is understood."""
    from jhmodel.inspection.text import summarise

    facts = jhmodel.inspect(
        file,
        plot=plot,
        page=page,
        crs=crs,
        encoding=encoding,
        decimal=decimal,
        day_first=day_first,
        sheet=sheet,
    ).to_dict()
    print(json.dumps(facts, indent=2, allow_nan=False) if as_json else summarise(facts))
    for written in filter(None, (plot, page)):
        print(f"Open {written}", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(inspect)
