"""The `auto` method: a weighted mean of Gaussian processes, local PLS and neural networks."""

from specsoil.calibrations.ensemble.fitting import fit_ensemble
from specsoil.calibrations.ensemble.model import Ensemble

__all__ = ["Ensemble", "fit_ensemble"]
