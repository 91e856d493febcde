"""`jhmodel run`"""

from pathlib import Path
from typing import Annotated

import typer

from jhmodel.cli.options import Scheduler, Scheme, Workers


def run(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="The case file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")] = Path("out"),
    scheme: Scheme = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve every row of the weather table.

    Writes receptors.csv, results.nc and maps. An interrupted run resumes when it is started again.
    """
    from jhmodel.case.load import load_case

    loaded = load_case(case)

    from jhmodel.results.netcdf import open_results
    from jhmodel.results.summary import count_rows, summarise
    from jhmodel.simulation.job import Simulation

    simulation = Simulation(loaded, scheme=scheme, workers=workers, scheduler=scheduler)
    with open_results(simulation.write(out)) as dataset:
        print(summarise(dataset, out))
        if count_rows(dataset)["not_converged"]:
            raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(run)
