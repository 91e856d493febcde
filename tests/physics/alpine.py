"""The shared alpine case, solved through the physics alone so that the time step can be changed."""

from dataclasses import replace

import numpy as np

import jhmodel
from jhmodel.inputs.situation import Release
from jhmodel.physics.grid import plan
from jhmodel.physics.model import Model
from jhmodel.simulation.site import build_site
from jhmodel.simulation.sources import Inventory


def load(shared, name="alpine-portal"):
    """The case's site, and its situations."""
    case = jhmodel.load_case(shared / "cases" / name / "case.toml")
    sources = Inventory(case)
    return build_site(case), [sources.operation(row).situation for row in range(len(case.weather.rows))]


def receptor_values(site, situations, scheme, step_share=1.0):
    """C/Q [situation, receptor]."""
    model = Model(site)
    fields = (
        model.solve(each, [Release(0)], scheme, step_share).plumes[0].dilution_s_m3 for each in situations
    )
    return np.array([model.grid.sample(field, site.receptors_m) for field in fields])


def refined(site):
    """The site with every cell half as large, along all three axes."""
    return replace(
        site,
        cell_m=site.cell_m / 2,
        first_layer_m=plan.DEFAULT_FIRST_LAYER_M / 2,
        cell_growth=(1 + plan.DEFAULT_CELL_GROWTH) / 2,
        layer_growth=plan.DEFAULT_LAYER_GROWTH**0.5,
    )


def changes(site, reference, other, beyond_m=0.0):
    """Relative changes at the receptors above 1 % of each situation's highest, and not nearer than given."""
    portal = site.portals[0]
    distance = np.hypot(*(site.receptors_m[:, :2] - [portal.x_m, portal.y_m]).T)
    counted = (reference > 0.01 * reference.max(axis=1, keepdims=True)) & (distance >= beyond_m)
    return np.abs(other[counted] / reference[counted] - 1)
