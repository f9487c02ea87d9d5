/* The loop over substeps: the twin of python_loop.py. */

/* Make the transitions that are due. Returns whether there was one. */
static int settle(Engine *e, const double *inputs, const double *ledger, double *x) {
    int any = 0;
    size_t k;
    for (k = 0; k < e->segments; k++) {
        int made = 0;
        load_segment(x, k, e->one[0]);
        for (; made < PCM_MOST_TRANSITIONS; made++) {
            double is_due;
            kernel_event_is_due(CONSTANTS(e, event_is_due), inputs, ledger, e->one[made % 2],
                                &is_due, e->work);
            if (is_due == 0) break;
            kernel_transition(CONSTANTS(e, transition), inputs, ledger, e->one[made % 2],
                              e->one[1 - made % 2], e->work);
        }
        if (made) store_segment(e, x, k, e->one[made % 2]);
        any |= made > 0;
    }
    return any;
}

static int is_finite(double value) { return fabs(value) < HUGE_VAL; }

static int all_finite(const double *values, size_t count) {
    size_t i;
    for (i = 0; i < count; i++)
        if (!is_finite(values[i])) return 0;
    return 1;
}

/* Take over a ledger, and give the warnings that are new in it. */
static void commit_ledger(Engine *e, const double *ledger) {
    size_t i, at;
    for (i = 0, at = PCM_N_LEDGER - PCM_N_RUNNING_WARNINGS; at < PCM_N_LEDGER; i++, at++)
        if (ledger[at] > e->ledger[at]) e->listener(e->context, 0, running_texts[i]);
    memcpy(e->ledger, ledger, sizeof e->ledger);
}

/* Hold the inputs for `remaining` seconds. On an error the state is unchanged. */
static int engine_advance(Engine *e, double remaining, const double *inputs) {
    double *const before = e->x;
    double *x = before, *trial = e->spare[0], *const idle = e->spare[1];
    double ledgers[2][PCM_N_LEDGER], summary[PCM_N_SUMMARY];
    const double *ledger = e->ledger;
    double left = e->max_substeps;
    int was_cut = 0, failed = 0;

    if (!check_inputs(e, inputs)) return 0;
    if (!(remaining >= 0 && is_finite(remaining))) {
        tell(e, 1, PCM_BAD_STEP, remaining);
        return 0;
    }
    if (remaining == 0) return 1;
    if (inputs[SETTING_trigger] != 0) { /* it acts at once */
        x = (double *)memcpy(idle, before, state_size(e) * sizeof *x);
        settle(e, inputs, ledger, x);
    }
    while (remaining > 0 && !failed) {
        const double wished = ledger[LEDGER_next_substep];
        double length = remaining < 1.05 * wished ? remaining : wished;
        /* Short of substeps, share the rest of the step among those that are left. */
        const int hurried = left == 1 || (2 * left <= e->max_substeps && length * left < remaining);
        double timing[PCM_N_TIMING]; /* a `Timing` of solver/vectors.py */
        int forced;
        if (hurried) length = remaining / left;
        timing[0] = length;
        timing[1] = e->tolerance;
        for (forced = 0; forced <= hurried && !e->must_stop; forced++) {
            double *const after = ledgers[ledger == ledgers[0]];
            (forced ? sequence_fallback_step : sequence_rosenbrock_step)(e, inputs, timing, ledger, x,
                                                                         trial, after, summary);
            ledger = after;
            was_cut |= forced;
            if (ledger[LEDGER_was_refused] == 0) break;
        }
        if (e->must_stop) return 0;
        left -= 1;
        if (ledger[LEDGER_was_refused] == 0) {
            double *const spent = x == before ? idle : x;
            x = trial;
            trial = spent;
            if (summary[SUMMARY_event] != 0) settle(e, inputs, ledger, x);
            remaining -= length;
            if (e->after_substep) e->after_substep(e, inputs, x, ledger, remaining);
        } else {
            failed = length <= PCM_SHORTEST_SUBSTEP; /* only a result that is no number */
        }
    }
    if (e->must_stop) return 0; /* a stop may have cut the last substep short */
    e->substeps += e->max_substeps - left;
    if (failed || (was_cut && !all_finite(x, state_size(e)))) {
        tell(e, 1, PCM_NOT_FINITE);
        return 0;
    }
    e->x = x;
    e->spare[0] = trial;
    e->spare[1] = before;
    if (was_cut && !e->was_cut) tell(e, 0, PCM_ACCURACY_CUT, e->max_substeps);
    e->was_cut |= was_cut;
    commit_ledger(e, ledger);
    return 1;
}

/* For each segment its continuous states, its discrete states and its readings. */
static void engine_locals(Engine *e, double *x, double *locals) {
    size_t k;
    for (k = 0; k < e->segments; k++, locals += PCM_N_LOCALS) {
        load_segment(x, k, locals);
        kernel_read(CONSTANTS(e, read), locals, locals + PCM_N_X, e->work);
    }
}

/* The segments one after another, as saved state holds them. */
static void engine_save(const Engine *e, double *ledger, double *segments) {
    size_t k;
    memcpy(ledger, e->ledger, sizeof e->ledger);
    for (k = 0; k < e->segments; k++) load_segment(e->x, k, segments + k * PCM_N_X);
}

static void engine_restore(Engine *e, const double *ledger, const double *segments, int was_cut) {
    size_t k;
    memcpy(e->ledger, ledger, sizeof e->ledger);
    for (k = 0; k < e->segments; k++) store_segment(e, e->x, k, segments + k * PCM_N_X);
    e->was_cut = was_cut;
}

