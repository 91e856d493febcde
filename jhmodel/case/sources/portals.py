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

    @property
    def place(self) -> Portal:
        """The mouth as the physics is given it."""
        return Portal(**self.model_dump())
