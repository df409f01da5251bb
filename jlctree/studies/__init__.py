"""The analyses of Zhang and Simonoff's paper: the PAQUID cohort, and the simulation studies."""

from jlctree.studies.paquid.analysis import paquid_analysis
from jlctree.studies.simulation.running import simulation_study

__all__ = ["paquid_analysis", "simulation_study"]
