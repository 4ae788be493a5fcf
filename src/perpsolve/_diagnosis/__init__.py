"""What is wrong with a model at a point."""

from ._findings import Finding, Report
from ._site import Site
from ._survey import survey

__all__ = ["Finding", "Report", "Site", "survey"]
