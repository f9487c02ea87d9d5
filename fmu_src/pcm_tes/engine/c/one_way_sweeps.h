/* The sweeps of a substep in which all heat travels with the flow. See solver/sweeps.py. */

/* With a `trial`, this corrects the prediction. Without one, it predicts. */
#define sweep_predict(e, inputs, conditions, entering, x, predicted, stage, inflow) \
    sweep_correct(e, inputs, conditions, entering, x, predicted, stage, NULL, NULL, inflow)
static void sweep_correct(Engine *e, const double *inputs, const double *conditions,
                          const double *entering, double *x, double *prediction, double *stages,
                          double *trial, double *summary, double *inflow) {
    Lanes stencil[PCM_N_STENCIL], leaving[PCM_N_INFLOW], sums[2][PCM_N_SUMMARY];
    const size_t blocks = PCM_BLOCKS(e->segments);
    const double *const line = line_up(e, trial ? prediction : x, e->lines);
    size_t i;
    memset(sums[0], 0, sizeof sums[0]);
    for (i = 0; i < blocks; i++, entering = inflow) {
        const size_t b = along_flow(inputs, blocks, i);
        const int order = order_of(e, inputs, b);
        const Lanes *const block = (const Lanes *)x + b * PCM_N_X;
        Lanes *const predicted = (Lanes *)prediction + b * PCM_N_X;
        Lanes *const stage = (Lanes *)stages + b * PCM_N_STAGE;
        fill_stencil(e, inputs, line, b * PCM_LANES, PCM_LANES, (double *)stencil);
        if (trial) {
            Lanes *const result = (Lanes *)trial + b * PCM_N_X;
            clear_deeper(result, block);
            run_correct(e->constants, e->has_avx2, depth_of(block), inputs, conditions, entering,
                        block, predicted, stage, stencil, sums[i % 2], result, sums[1 - i % 2],
                        leaving, (Lanes *)e->work, order);
        } else {
            run_predict(e->constants, e->has_avx2, depth_of(block), inputs, conditions, entering,
                        block, stencil, predicted, stage, leaving, (Lanes *)e->work, order);
        }
        take_outflow(inputs, leaving, inflow);
    }
    if (trial) join_lanes(sums[blocks % 2], PCM_N_SUMMARY, SUMMARY_error, summary);
}

static void sweep_limited_euler(Engine *e, const double *inputs, const double *conditions,
                                const double *entering, double *x, double *trial, double *summary,
                                double *inflow) {
    double stencil[PCM_N_STENCIL], received[PCM_N_INFLOW], so_far[PCM_N_SUMMARY] = {0};
    const double *const line = line_up(e, x, e->lines);
    size_t i;
    for (i = 0; i < e->segments; i++, entering = inflow) {
        const size_t k = along_flow(inputs, e->segments, i);
        fill_stencil(e, inputs, line, k, 1, stencil);
        load_segment(x, k, e->one[0]);
        memcpy(received, entering, sizeof received);
        kernel_limited_euler(CONSTANTS(e, limited_euler), inputs, conditions, received, e->one[0],
                             stencil, so_far, e->one[1], summary, inflow, e->work);
        memcpy(so_far, summary, sizeof so_far);
        store_segment(e, trial, k, e->one[1]);
    }
}
