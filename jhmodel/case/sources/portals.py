"""The `exit` and `entrance` tables of a tunnel."""

from pydantic import Field, PositiveFloat

from jhmodel.case.section import Section
from jhmodel.inputs.site import Portal


class PortalSection(Section):
    """A tunnel mouth. The bearing points out of the tunnel."""

    x_m: float
    y_m: float
    bearing_deg: float = Field(ge=-360, le=360)
    width_m: PositiveFloat
    height_m: PositiveFloat
    level_m: float | None = Field(default=None, ge=-500, le=9000)  # elevation of its floor
    road: str | None = Field(default=None, min_length=1)  # the [[road]] that leads out of it

    @property
    def place(self) -> Portal:
        """The mouth as the physics is given it, before it is joined to its road."""
        return Portal(**self.model_dump(exclude={"road"}))
