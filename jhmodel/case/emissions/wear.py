"""Particles from the wear of tyres, brakes and the road.

    EF = TSP x size fraction x speed factor

This is Tier 2 of the EMEP/EEA guidebook, chapters 1.A.3.b.vi and vii, with the constants of its editions
up to 2019. It leaves out resuspended dust and studded tyres.
"""

import numpy as np

from jhmodel.case.emissions.shares import VehicleType

# Total suspended particles in g/km.
_LIGHT_TSP = {
    "car": {"tyre": 0.0107, "brake": 0.0075, "road": 0.015},
    "van": {"tyre": 0.0169, "brake": 0.0117, "road": 0.015},
}
_HEAVY_ROAD_TSP = 0.076
SIZE_FRACTIONS = {
    "pm10": {"tyre": 0.6, "brake": 0.98, "road": 0.5},
    "pm25": {"tyre": 0.42, "brake": 0.39, "road": 0.27},
}


def total_particles_g_km(vehicle: VehicleType) -> dict[str, float]:
    """TSP by process. A heavy vehicle's tyres and brakes follow from a car's, by its axles and load."""
    if vehicle.body in _LIGHT_TSP:
        return _LIGHT_TSP[vehicle.body] | vehicle.wear_g_km
    car = _LIGHT_TSP["car"]
    tyre = vehicle.axles / 2 * (1.41 + 1.38 * vehicle.load) * car["tyre"]
    brake = 3.13 * (1 + 0.79 * vehicle.load) * car["brake"]
    return {"tyre": tyre, "brake": brake, "road": _HEAVY_ROAD_TSP} | vehicle.wear_g_km


def wear_g_km(vehicle: VehicleType, size: str, speed_km_h: np.ndarray) -> np.ndarray:
    """The three processes together, for a `size` in `SIZE_FRACTIONS`. Slow traffic turns and brakes more."""
    speed = speed_km_h
    by_speed = {
        "tyre": np.select([speed < 40, speed > 90], [1.39, 0.902], 1.78 - 0.00974 * speed),
        "brake": np.select([speed < 40, speed > 95], [1.67, 0.185], 2.75 - 0.027 * speed),
        "road": np.ones_like(speed),
    }
    totals = total_particles_g_km(vehicle)
    return np.sum([totals[name] * share * by_speed[name] for name, share in SIZE_FRACTIONS[size].items()], 0)
