import numpy as np

from jhmodel.inputs.site import Portal, Site
from jhmodel.inputs.situation import PortalFlow, Weather
from jhmodel.physics.grid import build_grid
from jhmodel.physics.jet.centreline import trace_jet
from jhmodel.physics.surface_layer import surface_layer


def test_the_jet_does_not_grow_by_whole_slices():
    portal = Portal(0, 0, 90, 10, 6)
    site = Site(bounds_m=(-200, -200, 200, 200), roughness_m=0.2, portals=(portal,), cell_m=10)
    grid, air = build_grid(site), surface_layer(Weather(0, 0, stability="D"), 0.2)
    calm = np.zeros((2, *grid.shape), np.float32)
    jets = [
        trace_jet(portal, PortalFlow(flow), air, grid, calm, site.jet) for flow in np.linspace(200, 400, 200)
    ]
    assert len({len(jet.volume_m3) for jet in jets}) > 1
    volume = np.array([jet.volume_m3.sum() for jet in jets])
    assert np.abs(np.diff(np.log(volume))).max() < 0.02
