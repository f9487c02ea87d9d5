/* The Model Exchange interface. An event indicator is a guard with its sign turned. */

#define HAS_STATES (INITIALIZING | EXCHANGING | TERMINATED)

/* Each cell that changes phase is a kink, which costs a solver tens of steps. FMPy's CVode gives up
 * after 500 between two outputs, and completes none of them. So when a host has tried this many
 * times without completing a step, the last event indicator gives it an event to start afresh. */
#define PCM_MOST_TIMES 400

static int can_exchange(Instance *m, const void *values, size_t count, size_t expected) {
    if (count != expected) {
        tell(&m->engine, 1, "The vector has %lu values, but must have %lu.", (unsigned long)count,
             (unsigned long)expected);
        return 0;
    }
    return is_given(m, values, count) && ensure_start(m);
}

static int any_fires(const double *guards, size_t count) {
    size_t i;
    for (i = 0; i < count; i++)
        if (guards[i] >= 0) return 1;
    return 0;
}

/* Each segment's last guards are milestones, which only restart the host's solver. */
static int is_event_due(Instance *m) {
    size_t k;
    fresh_rates(m);
    for (k = 0; k < PCM_SEGMENTS; k++)
        if (any_fires(m->guards + k * PCM_N_GUARDS, PCM_N_GUARDS - PCM_N_MILESTONES)) return 1;
    return any_fires(m->guards + PCM_SEGMENTS * PCM_N_GUARDS, PCM_N_STORE_GUARDS);
}

/* The cells of a PCM with hysteresis note how far they have melted. No other value changes. */
static void remember(Engine *e) {
    size_t k;
    for (k = 0; PCM_HAS_CURVES && k < PCM_SEGMENTS; k++) {
        load_segment(e->x, k, e->one[0]);
        kernel_remember(CONSTANTS(e, remember), e->one[0], e->one[1], e->work);
        store_segment(e, e->x, k, e->one[1]);
    }
}

/* Rates jump at events, but fmusim restarts its solver only if a state has changed. FMI 2.0.5
 * section 3.2.2 forbids saying so falsely, so heat_from_fluid moves in its last digit. */
static void ask_for_restart(Instance *m, fmi2EventInfo *info) {
    double *const heat = m->engine.ledger + LEDGER_E_fluid;
    *heat += 1e-15 * (1 + fabs(*heat));
    info->valuesOfContinuousStatesChanged = fmi2True;
    m->run.restarted_at = m->run.time;
}

fmi2Status fmi2EnterEventMode(fmi2Component c) {
    ENTER(fmi2EnterEventMode, EXCHANGING);
    if (m->phase != OPENING) m->phase = EVENT_MODE;
    return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    int pass;
    ENTER(fmi2NewDiscreteStates, IN_EVENT);
    if (!is_given(m, info, 1) || !begin(m, EVENT_MODE)) return fmi2Error;
    memset(info, 0, sizeof *info);
    m->run.times_tried = 0;
    remember(&m->engine);
    /* The mode can pass through freezing or melting on its way to an end, and the first solid
     * seeds the other segments. */
    for (pass = 0; pass < 2; pass++) {
        if (settle(&m->engine, m->settings, m->engine.ledger, m->engine.x))
            info->valuesOfContinuousStatesChanged = fmi2True;
        outdate(m);
        fresh_rates(m);
        commit_ledger(&m->engine, m->reviewed_ledger);
        m->run.reviewed_at = m->run.time;
    }
    m->run.turn_at_event = m->engine.ledger[LEDGER_soc_turn];
    /* Only once at an instant, or a host's event iteration might never end. */
    if (m->run.time != m->run.restarted_at) ask_for_restart(m, info);
    outdate(m);
    return fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) {
    ENTER(fmi2EnterContinuousTimeMode, IN_EVENT);
    return begin(m, CONTINUOUS_MODE) ? fmi2OK : fmi2Error;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback,
                                       fmi2Boolean *enter_event_mode, fmi2Boolean *terminate) {
    ENTER(fmi2CompletedIntegratorStep, CONTINUOUS_MODE);
    (void)no_rollback;
    if (!is_given(m, enter_event_mode, 1) || !is_given(m, terminate, 1)) return fmi2Error;
    if (!check_inputs(&m->engine, m->settings)) return fmi2Error;
    *terminate = fmi2False;
    mind_stop_time(m, 0); /* not in fmi2SetTime: a solver may try later times */
    if (m->run.times_tried < PCM_MOST_TIMES) m->run.times_tried = 0;
    *enter_event_mode = is_event_due(m);
    if (!*enter_event_mode) { /* no discrete value changes; this notes how far SOC has gone */
        commit_ledger(&m->engine, m->reviewed_ledger);
        remember(&m->engine);
        m->run.reviewed_at = m->run.time;
        outdate(m);
    }
    return fmi2OK;
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    ENTER(fmi2SetTime, BEFORE_START | EXCHANGING);
    if ((time < m->run.reviewed_at) != (m->run.time < m->run.reviewed_at)) m->fresh &= ~HAS_RATES;
    if (time != m->run.time && ++m->run.times_tried == PCM_MOST_TIMES)
        m->run.forced_event_at = time + 1e-9 * (1 + fabs(time));
    m->run.time = time;
    return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t count) {
    size_t i;
    ENTER(fmi2SetContinuousStates, EXCHANGING);
    if (!can_exchange(m, x, count, PCM_N_CONTINUOUS)) return fmi2Error;
    if (!all_finite(x, count)) { /* the solver may recover with a shorter step */
        tell(&m->engine, 0, "The solver gave a state that is not finite.");
        return fmi2Discard;
    }
    if (m->phase == OPENING) begin(m, EVENT_MODE);
    for (i = 0; i < count; i++) *continuous_state(m->engine.x, m->engine.ledger, i) = x[i];
    outdate(m);
    return fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t count) {
    size_t i;
    ENTER(fmi2GetContinuousStates, HAS_STATES);
    if (!can_exchange(m, x, count, PCM_N_CONTINUOUS)) return fmi2Error;
    for (i = 0; i < count; i++) x[i] = *continuous_state(m->engine.x, m->engine.ledger, i);
    return fmi2OK;
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real values[], size_t count) {
    size_t i;
    ENTER(fmi2GetNominalsOfContinuousStates, INSTANTIATED | HAS_STATES);
    if (!can_exchange(m, values, count, PCM_N_CONTINUOUS)) return fmi2Error;
    for (i = 0; i < count; i++)
        values[i] = nominals[i < PCM_N_OWN_STATES ? i % PCM_N_STATES
                                                  : PCM_N_STATES + i - PCM_N_OWN_STATES];
    return fmi2OK;
}

fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real rates[], size_t count) {
    int is_doomed;
    ENTER(fmi2GetDerivatives, HAS_STATES);
    if (!can_exchange(m, rates, count, PCM_N_CONTINUOUS)) return fmi2Error;
    /* On such an input the solver would fail before it completes a step, and not say why. */
    is_doomed = m->phase == CONTINUOUS_MODE && !all_finite(m->settings, PCM_N_INPUTS);
    if (is_doomed && !check_inputs(&m->engine, m->settings)) return fmi2Error;
    memcpy(rates, fresh_rates(m), count * sizeof *rates);
    return fmi2OK;
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count) {
    int is_stuck;
    size_t i;
    ENTER(fmi2GetEventIndicators, HAS_STATES);
    if (!can_exchange(m, indicators, count, PCM_N_INDICATORS)) return fmi2Error;
    fresh_rates(m);
    is_stuck = m->run.times_tried >= PCM_MOST_TIMES;
    m->guards[count - 1] = is_stuck ? fmax(m->run.time - m->run.forced_event_at, -1) : -1;
    /* A guard fires at zero, and an indicator must not rest there. */
    for (i = 0; i < count; i++) indicators[i] = m->guards[i] == 0 ? -1e-30 : -m->guards[i];
    return fmi2OK;
}
