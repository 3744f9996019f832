"""The built-in bodies."""

from sim.bodies.cambridge.body import Cambridge
from sim.bodies.uva_padova.body import UvaPadova2008, UvaPadova2013

__all__ = ["Cambridge", "UvaPadova2008", "UvaPadova2013"]
