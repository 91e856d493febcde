"""The `[jet]` section: the portal jet's constants, which a tracer campaign may refit."""

from pydantic import Field

from jhmodel.case.section import Section
from jhmodel.inputs.jet import JetConstants


class JetSection(Section):
    """The range in which each of `JetConstants` may be set, and whether a jet acts on other plumes."""

    shear_entrainment: float = Field(default=JetConstants.shear_entrainment, ge=0.01, le=1)
    crossflow_entrainment: float = Field(default=JetConstants.crossflow_entrainment, ge=0, le=2)
    gust_entrainment: float = Field(default=JetConstants.gust_entrainment, ge=0, le=10)
    buoyancy: float = Field(default=JetConstants.buoyancy, ge=0, le=3)
    traffic_drag: float = Field(default=JetConstants.traffic_drag, ge=0, le=3)
    dilutes_other_sources: bool = False

    @property
    def constants(self) -> JetConstants:
        return JetConstants(**self.model_dump(exclude={"dilutes_other_sources"}))
