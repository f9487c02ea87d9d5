/* The co-simulation interface. */

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
    double slack;
    ENTER(fmi2DoStep, STEPPING);
    (void)no_rollback;
    if (!engine_advance(&m->engine, step, m->settings)) return fmi2Error;
    outdate(m);
    slack = PCM_CLOCK_SLACK * (fabs(m->run.time) + step);
    if (!(fabs(time - m->run.time) <= slack) && !m->run.clock_has_jumped) {
        m->run.clock_has_jumped = 1;
        tell(&m->engine, 0, PCM_CLOCK_JUMP, time, m->run.time);
    }
    m->run.time = time + step;
    mind_stop_time(m, step);
    return fmi2OK;
}

fmi2Status fmi2CancelStep(fmi2Component c) {
    ENTER(fmi2CancelStep, ANY_PHASE);
    return refuse(m, "fmi2CancelStep is not supported: no step runs in the background.");
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference references[],
                                       size_t count, const fmi2Integer orders[],
                                       const fmi2Real values[]) {
    ENTER(fmi2SetRealInputDerivatives, ANY_PHASE);
    (void)references, (void)orders, (void)values;
    return count ? refuse(m, "Input derivatives are not supported: inputs hold.") : fmi2OK;
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference references[],
                                        size_t count, const fmi2Integer orders[],
                                        fmi2Real values[]) {
    ENTER(fmi2GetRealOutputDerivatives, ANY_PHASE);
    (void)references, (void)orders, (void)values;
    return count ? refuse(m, "Output derivatives are not supported.") : fmi2OK;
}

/* For a status that does not apply, the standard asks for fmi2Discard. */

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    if (!c || !value || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((const Instance *)c)->run.time;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    if (!c || !value || kind != fmi2Terminated) return fmi2Discard;
    *value = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}
