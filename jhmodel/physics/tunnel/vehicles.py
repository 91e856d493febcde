"""Vehicles as bodies that drag and stir the air.

Equation numbers are those of Ohashi, Yamada and Komatsu, "Longitudinal diffusion by passing
vehicles in road tunnels".
"""

import math

from jhmodel.inputs.fleet import vehicle_diameter_m

SHADOW_SPACING = 16.75  # vehicle diameters, eq. 8


def shadow_factor(spacing_m: float, heavy_fraction: float) -> float:
    """Share of its drag that a vehicle keeps in the wake of the one ahead (eq. 8, after Haerter).

    alpha = -2.35e-3 s^2 + 9.9064e-2 s, with s the front-to-front spacing over d_v; 1 from s = 16.75.
    """
    s = spacing_m / vehicle_diameter_m(heavy_fraction)
    return 1.0 if s >= SHADOW_SPACING else (9.9064e-2 - 2.35e-3 * s) * s


def resistance_area_m2(heavy_fraction: float, tunnel_area_m2: float, spacing_m: float = math.inf) -> float:
    """A_m, the mean drag area in a tunnel, with the blockage and shadow effects (eq. 11).

    A_m = alpha [0.74 + 5.8/A + (3.8 + 105/A) heavy_fraction], for vehicles under a quarter of A.
    """
    unshaded = 0.74 + 5.8 / tunnel_area_m2 + (3.8 + 105 / tunnel_area_m2) * heavy_fraction
    return shadow_factor(spacing_m, heavy_fraction) * unshaded


def diffusion_m2_s(resistance_m2: float, vehicles_per_s: float, reynolds: float) -> float:
    """D = 10.5 A_m N Re^0.13 (eq. 12). Measurements lie within 24 % of it, for Re of 1e3 to 1e7."""
    return 10.5 * resistance_m2 * vehicles_per_s * reynolds**0.13
