/* The sweeps of Model Exchange. If `e->seeds` points to a change of the segments' states, they also
 * give directional derivatives: each vector then holds its values, and then their changes. */

static void load_seeded(Engine *e, double *x, size_t segment) {
    load_segment(x, segment, e->one[0]);
    if (e->seeds) load_segment(e->seeds, segment, e->one[0] + PCM_N_X);
}

static void seeded_sweep_measure(Engine *e, const double *inputs, double *x, double *totals) {
    double so_far[2 * PCM_N_TOTALS] = {0}, spot[2 * PCM_N_SPOT] = {0, 1};
    size_t k;
    for (k = 0; k < e->segments; k++) {
        spot[0] = (double)k;
        load_seeded(e, x, k);
        if (e->seeds)
            kernel_measure_one_tangent(CONSTANTS(e, measure_one_tangent), inputs, e->one[0], spot,
                                       so_far, totals, e->work);
        else
            kernel_measure_one(CONSTANTS(e, measure_one), inputs, e->one[0], spot, so_far, totals,
                               e->work);
        memcpy(so_far, totals, (e->seeds ? 2 : 1) * PCM_N_TOTALS * sizeof *totals);
    }
}

/* With seeds, `rates` gets only the changes, and `guards` nothing. */
static void seeded_sweep_rates(Engine *e, const double *inputs, const double *conditions,
                               const double *entering, double *x, double *rates, double *guards,
                               double *summary, double *inflow) {
    double stencil[2 * PCM_N_STENCIL], received[2 * PCM_N_INFLOW], so_far[2 * PCM_N_SUMMARY] = {0};
    double own_guards[2 * PCM_N_GUARDS + 1];
    const size_t bytes = (e->seeds ? 2 : 1) * sizeof(double);
    const double *const line = line_up(e, x, e->lines);
    const double *const d_line = e->seeds ? line_up(e, e->seeds, e->lines + PCM_LINES(e->segments)) : NULL;
    size_t i;
    for (i = 0; i < e->segments; i++, entering = inflow) {
        const size_t k = along_flow(inputs, e->segments, i);
        load_seeded(e, x, k);
        fill_stencil(e, inputs, line, k, 1, stencil);
        if (e->seeds) fill_stencil(e, inputs, d_line, k, 1, stencil + PCM_N_STENCIL);
        stencil[PCM_N_STENCIL + STENCIL_place] = stencil[PCM_N_STENCIL + STENCIL_weight] = 0;
        memcpy(received, entering, PCM_N_INFLOW * bytes);
        if (e->seeds)
            kernel_rates_tangent(CONSTANTS(e, rates_tangent), inputs, conditions, received,
                                 e->one[0], stencil, so_far, e->one[1], own_guards, summary, inflow,
                                 e->work);
        else
            kernel_rates(CONSTANTS(e, rates), inputs, conditions, received, e->one[0], stencil,
                         so_far, e->one[1], own_guards, summary, inflow, e->work);
        memcpy(so_far, summary, PCM_N_SUMMARY * bytes);
        memcpy(rates + k * PCM_N_STATES, e->one[1] + (e->seeds ? PCM_N_STATES : 0),
               PCM_N_STATES * sizeof *rates);
        if (!e->seeds) memcpy(guards + k * PCM_N_GUARDS, own_guards, PCM_N_GUARDS * sizeof *guards);
    }
}
