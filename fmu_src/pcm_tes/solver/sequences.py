"""The order of the kernels. Python and CasADi run these functions, and the C is written from them.

`x` is the states of all segments. A kernel of `segment_kernels.py` stands for a sweep, which calls
it on each segment along the flow.
"""

from typing import Any, TypeAlias

# It has a method for each kernel, `has_feedback`, `is_coupled`, and `zeros` for each vector.
Backend: TypeAlias = Any
Data: TypeAlias = Any  # a vector, or one for each segment, in the form that the backend keeps


def rosenbrock_step(run: Backend, inputs: Data, timing: Data, ledger: Data, x: Data) -> Data:
    """One substep: a predictor, a corrector, and error control."""
    conditions, inflow = run.begin_step(inputs, timing, ledger, _feedback(run, inputs, x))
    if run.is_coupled:
        factors, load, links, inflow = run.factorize(inputs, conditions, inflow, x)
        conditions, inflow, rises = _solve(run, "first", inputs, ledger, conditions, inflow, links)
        predicted, stage = run.finish_first(inputs, conditions, x, factors, load, rises)
    else:
        predicted, stage, inflow = run.predict(inputs, conditions, inflow, x)

    totals = _feedback(run, inputs, predicted)
    conditions, inflow = run.begin_corrector(inputs, ledger, totals, conditions, inflow)
    if run.is_coupled:
        factors, load, links, inflow = run.factorize(inputs, conditions, inflow, predicted)
        conditions, inflow, rises = _solve(run, "second", inputs, ledger, conditions, inflow, links)
        load, links = run.finish_second(inputs, conditions, x, stage, factors, load, rises)
        conditions, inflow, rises = _solve(run, "third", inputs, ledger, conditions, inflow, links)
        x, summary = run.finish_third(inputs, conditions, x, predicted, stage, factors, load, rises)
    else:
        x, summary, inflow = run.correct(inputs, conditions, inflow, x, predicted, stage)

    (ledger,) = run.accept_or_reject(inputs, timing, ledger, conditions, inflow, summary)
    return x, ledger, summary


def fallback_step(run: Backend, inputs: Data, timing: Data, ledger: Data, x: Data) -> Data:
    """A first-order substep that is never rejected, for a step that has reached `max_substeps`."""
    totals = _feedback(run, inputs, x)
    conditions, inflow = run.begin_step(inputs, timing, ledger, totals)
    if run.is_coupled:
        *_, links, outflow = run.factorize(inputs, conditions, inflow, x)
        conditions, _, rises = _solve(run, "first", inputs, ledger, conditions, outflow, links)
        x, summary, inflow = run.finish_limited(inputs, conditions, inflow, x, rises)
    else:
        x, summary, inflow = run.limited_euler(inputs, conditions, inflow, x)
    conditions, inflow = run.begin_corrector(inputs, ledger, totals, conditions, inflow)
    (ledger,) = run.accept_or_reject(inputs, timing, ledger, conditions, inflow, summary)
    return x, ledger, summary


def _solve(
    run: Backend,
    stage: str,
    inputs: Data,
    ledger: Data,
    conditions: Data,
    inflow: Data,
    links: Data,
) -> Data:
    """The part of a stage's linear solve that runs along the flow: each segment's inlets."""
    (whole,) = run.join(inputs, links, *run.no_link())
    close = getattr(run, f"close_{stage}")
    conditions, inflow, entering = close(inputs, ledger, conditions, inflow, whole)
    rises, _ = run.spread(inputs, links, entering)
    return conditions, inflow, rises


def derivatives(run: Backend, inputs: Data, ledger: Data, x: Data) -> Data:
    """For a solver that is not ours.

    Returns the segments' rates and guards, the updated ledger, and the store's guards and rates.
    """
    totals = _feedback(run, inputs, x)
    conditions, inflow = run.begin_step(inputs, run.zeros["timing"], ledger, totals)
    rates, guards, summary, inflow = run.rates(inputs, conditions, inflow, x)
    return rates, guards, *run.store_rates(inputs, ledger, conditions, inflow, summary)


def outputs(run: Backend, inputs: Data, ledger: Data, x: Data) -> Data:
    """A tuple of one vector, which holds the outputs."""
    return run.report(inputs, ledger, *run.measure(inputs, x))


def _feedback(run: Backend, inputs: Data, x: Data) -> Data:
    """The totals, which give the outlet's temperature. Without feedback no kernel reads them."""
    return run.measure(inputs, x)[0] if run.has_feedback else run.zeros["totals"]
