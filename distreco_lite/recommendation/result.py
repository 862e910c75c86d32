"""Released names, which are defined in ``distreco_lite.applied``."""

from ..applied.recommendation import Recommendation, recommend

__all__ = ["Recommendation", "recommend"]
