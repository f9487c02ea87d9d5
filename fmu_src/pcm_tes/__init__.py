"""Phase-change thermal storage: simulate it, fit it, and build FMI 2.0 FMUs of it."""

import sys
from typing import TYPE_CHECKING

from . import lazy
from .version import __version__

if TYPE_CHECKING:
    from .definition.store import Store
    from .definition.structure import MODEL_NAMES, Structure
    from .errors import PcmError, PcmWarning
    from .files.data_sheet import read_data_sheet
    from .files.profile import Profile, read_profile
    from .files.state_file import State
    from .files.stepper_state import StepperState
    from .files.store.file import StoreFile, read_store, with_settings, write_store
    from .fmi.blueprint import Blueprint
    from .fmi.build import build_fmu
    from .fmi.modelica import build_modelica
    from .fmi.ssp import build_ssp
    from .studies.build import build
    from .studies.control import Dynamics, LinearModel, dynamics, linearize
    from .studies.estimator import Estimates, Estimator, estimate
    from .studies.fit import Fit, MeasuredRun, fit
    from .studies.host_profile import write_profile
    from .studies.ice_curves import IceCurves, ice_curves
    from .studies.new import new
    from .studies.rating import Rating, rate
    from .studies.reduction import ReducedModel, read_reduced, reduce
    from .studies.result import Result, Summary
    from .studies.simulate import simulate
    from .studies.size import Sizing, size
    from .studies.stepper import Stepper
    from .studies.sweep import sweep

# The same for a running program, which imports a name when it first uses it.
_HOMES = {
    "Store": ".definition.store",
    "MODEL_NAMES": ".definition.structure",
    "Structure": ".definition.structure",
    "PcmError": ".errors",
    "PcmWarning": ".errors",
    "read_data_sheet": ".files.data_sheet",
    "Profile": ".files.profile",
    "read_profile": ".files.profile",
    "State": ".files.state_file",
    "StepperState": ".files.stepper_state",
    "StoreFile": ".files.store.file",
    "read_store": ".files.store.file",
    "with_settings": ".files.store.file",
    "write_store": ".files.store.file",
    "Blueprint": ".fmi.blueprint",
    "build_fmu": ".fmi.build",
    "build_modelica": ".fmi.modelica",
    "build_ssp": ".fmi.ssp",
    "build": ".studies.build",
    "Dynamics": ".studies.control",
    "LinearModel": ".studies.control",
    "dynamics": ".studies.control",
    "linearize": ".studies.control",
    "Estimates": ".studies.estimator",
    "Estimator": ".studies.estimator",
    "estimate": ".studies.estimator",
    "Fit": ".studies.fit",
    "MeasuredRun": ".studies.fit",
    "fit": ".studies.fit",
    "write_profile": ".studies.host_profile",
    "IceCurves": ".studies.ice_curves",
    "ice_curves": ".studies.ice_curves",
    "new": ".studies.new",
    "Rating": ".studies.rating",
    "rate": ".studies.rating",
    "ReducedModel": ".studies.reduction",
    "read_reduced": ".studies.reduction",
    "reduce": ".studies.reduction",
    "Result": ".studies.result",
    "Summary": ".studies.result",
    "simulate": ".studies.simulate",
    "Sizing": ".studies.size",
    "size": ".studies.size",
    "Stepper": ".studies.stepper",
    "sweep": ".studies.sweep",
}
lazy.import_on_use(sys.modules[__name__])

__all__ = [
    "MODEL_NAMES",
    "Blueprint",
    "Dynamics",
    "Estimates",
    "Estimator",
    "Fit",
    "IceCurves",
    "LinearModel",
    "MeasuredRun",
    "PcmError",
    "PcmWarning",
    "Profile",
    "Rating",
    "ReducedModel",
    "Result",
    "Sizing",
    "State",
    "Stepper",
    "StepperState",
    "Store",
    "StoreFile",
    "Structure",
    "Summary",
    "__version__",
    "build",
    "build_fmu",
    "build_modelica",
    "build_ssp",
    "dynamics",
    "estimate",
    "fit",
    "ice_curves",
    "linearize",
    "new",
    "rate",
    "read_data_sheet",
    "read_profile",
    "read_reduced",
    "read_store",
    "reduce",
    "simulate",
    "size",
    "sweep",
    "with_settings",
    "write_profile",
    "write_store",
]
