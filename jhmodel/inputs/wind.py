"""The ambient wind's fitted constants, and the winds that masts measure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WindConstants:
    """Fitted together to Askervein, Bolund and Big Southern Butte; docs/validation.md says how."""

    crest_gain: float = 2.5  # what shear adds to ln S, over ln S, where S is potential flow's speed ratio
    hollow_gain: float = 0.5  # the same where S is below 1
    largest_speed_up: float = 0.95  # ln S levels off here over gentle ground
    descent: float = 0.11  # slope at which separated air comes down
    overshoot: float = 1.0  # it turns down over this many heights of the steep climb before
    wake_loss: float = 0.5  # share of the speed lost deep in a wake
    stable_crest_gain: float = 0.5  # crests that stand out of blocked air are faster by up to this share
    slope_wind_m_s: float = 4.0  # the peak of a fully grown thermal wind
    takeover: float = 0.8  # a thermal wind of this share of the large-scale one has half its way


@dataclass(frozen=True)
class Mast:
    """Where a wind is measured. It may stand outside the domain."""

    x_m: float
    y_m: float
    height_m: float


@dataclass(frozen=True)
class MastWind:
    """What one mast measured."""

    wind_speed_m_s: float
    wind_from_deg: float
