"""Estimate a store's charge from its sensors, with an ensemble Kalman filter on a `Stepper`.

unknowns    the errors of the sensors and of the store's file, which are learned
ensemble    the members: coarse copies of the store, each with its own errors
pasts       where the members start, and what they do while the inputs are unknown
inputs      which logged inputs to believe
readings    which readings to believe, and whether they agree with the store
kalman      the correction
tracking    the work on one row
record      what is remembered from row to row
remarks     what the user is told
estimator   `Estimator`, which takes one row at a time
log         `estimate`, which takes a whole log
results     what those two return
"""

from .estimator import Estimator
from .log import estimate
from .results import ChargeEstimate, Estimates

__all__ = ["ChargeEstimate", "Estimates", "Estimator", "estimate"]
