"""`jhmodel init`"""

from pathlib import Path
from typing import Annotated

import typer

from jhmodel import example
from jhmodel.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Folder for the new study.")],
    year: Annotated[
        bool, typer.Option("--year", help="The example of a whole year, with twin tubes and variants.")
    ] = False,
    map_file: Annotated[
        str | None,
        typer.Option("--map", metavar="FILE", help="Draft a tunnel from this OpenStreetMap extract."),
    ] = None,
    terrain: Annotated[
        str | None, typer.Option(metavar="FILE", help="The terrain around that tunnel.")
    ] = None,
    portal: Annotated[str | None, typer.Option(metavar="LON,LAT", help="A point near its portal.")] = None,
    crs: Annotated[str | None, typer.Option(metavar="CODE", help="As [terrain] crs in a case.")] = None,
) -> None:
    """Write a commented study that runs as it is: an example, or a draft of a real tunnel from a map."""
    point = None if portal is None else _degrees(portal)
    case = example.init(folder, year=year, map=map_file, terrain=terrain, portal=point, crs=crs)
    case_name, out, page = (
        f'"{path}"' if " " in str(path) else path for path in (case, folder / "out", folder / "site.html")
    )
    if map_file:
        print(f"Wrote a draft to {folder}. Replace what is marked ASSUMED in it. Look at it and run it with")
        print(f"jhmodel inspect {case_name} --page {page}")
    else:
        print(f"Wrote an example study on synthetic terrain to {folder}. Run it with")
    print(f"jhmodel {'assess' if year else 'run'} {case_name} --out {out}")


def _degrees(text: str) -> tuple[float, float]:
    try:
        longitude, latitude = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f'--portal: "{text}" is not LON,LAT. Give two numbers with decimal points, as in 1.5331,42.5108.'
        ) from None
    return longitude, latitude


def register(app: typer.Typer) -> None:
    app.command()(init)
