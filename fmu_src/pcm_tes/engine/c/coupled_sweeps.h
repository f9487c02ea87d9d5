/* The sweeps of solver/coupled_kernels.py. They are the twins of solver/coupled_sweeps.py. */

/* Block b of an array that holds `size` values for each segment. */
#define BLOCK(array, size) ((Lanes *)(array) + b * (size))

static void sweep_factorize(Engine *e, const double *inputs, const double *conditions,
                            const double *entering, double *x, double *factors, double *load,
                            double *links, double *inflow) {
    Lanes stencil[PCM_N_STENCIL], leaving[PCM_N_INFLOW];
    const size_t blocks = PCM_BLOCKS(e->segments);
    const double *const line = line_up(e, x, e->lines);
    size_t i;
    for (i = 0; i < blocks; i++, entering = inflow) {
        const size_t b = along_flow(inputs, blocks, i);
        fill_stencil(e, inputs, line, b * PCM_LANES, PCM_LANES, (double *)stencil);
        run_factorize(e->constants, e->has_avx2, depth_of(BLOCK(x, PCM_N_X)), inputs, conditions,
                      entering, BLOCK(x, PCM_N_X), stencil, BLOCK(factors, PCM_N_FACTORS),
                      BLOCK(load, PCM_N_LOAD), BLOCK(links, PCM_N_LINK), leaving, (Lanes *)e->work,
                      order_of(e, inputs, b));
        take_outflow(inputs, leaving, inflow);
    }
}

/* Of a link's two halves, a single circuit needs only the first. */
static PCM_INLINE void load_link(double *links, size_t segment, double *link) {
    size_t i;
    for (i = 0; i < PCM_CIRCUITS * PCM_N_LINK / 2; i++)
        link[i] = *place_in(links, PCM_N_LINK, segment, i);
}

/* It keeps each segment's tail for `sweep_spread`, in the order of the flow. */
static void sweep_join(Engine *e, const double *inputs, double *links, const double *no_link,
                       double *whole) {
    double link[PCM_N_LINK], *tail = e->tails + (e->segments - 1) * PCM_N_LINK;
    size_t i;
    memcpy(tail, no_link, sizeof link);
    for (i = e->segments; i-- > 0;) {
        double *const joined = i ? tail - PCM_N_LINK : whole;
        load_link(links, along_flow(inputs, e->segments, i), link);
        kernel_join(CONSTANTS(e, join), inputs, link, tail, joined, e->work);
        tail = joined;
    }
}

static void sweep_spread(Engine *e, const double *inputs, double *links, const double *entering,
                         double *rises, double *leaving) {
    double link[PCM_N_LINK], own[PCM_N_RISES], passed[2][PCM_N_RISES];
    size_t i;
    for (i = 0; i < e->segments; i++) {
        const size_t k = along_flow(inputs, e->segments, i);
        double *const onward = i + 1 < e->segments ? passed[i % 2] : leaving;
        load_link(links, k, link);
        kernel_spread(CONSTANTS(e, spread), inputs, link, e->tails + i * PCM_N_LINK, entering, own,
                      onward, e->work);
        store_values(e, rises, PCM_N_RISES, k, own);
        entering = onward;
    }
}

static void sweep_finish_first(Engine *e, const double *inputs, const double *conditions, double *x,
                               double *factors, double *load, double *rises, double *predicted,
                               double *stages) {
    size_t b;
    for (b = 0; b < PCM_BLOCKS(e->segments); b++)
        run_finish_first(e->constants, e->has_avx2, depth_of(BLOCK(x, PCM_N_X)), inputs, conditions,
                         BLOCK(x, PCM_N_X), BLOCK(factors, PCM_N_FACTORS), BLOCK(load, PCM_N_LOAD),
                         BLOCK(rises, PCM_N_RISES), BLOCK(predicted, PCM_N_X),
                         BLOCK(stages, PCM_N_STAGE), (Lanes *)e->work, 0);
}

static void sweep_finish_second(Engine *e, const double *inputs, const double *conditions,
                                double *x, double *stages, double *factors, double *load,
                                double *rises, double *residual, double *links) {
    size_t b;
    for (b = 0; b < PCM_BLOCKS(e->segments); b++)
        run_finish_second(e->constants, e->has_avx2, depth_of(BLOCK(x, PCM_N_X)), inputs,
                          conditions, BLOCK(x, PCM_N_X), BLOCK(stages, PCM_N_STAGE),
                          BLOCK(factors, PCM_N_FACTORS), BLOCK(load, PCM_N_LOAD),
                          BLOCK(rises, PCM_N_RISES), BLOCK(residual, PCM_N_LOAD),
                          BLOCK(links, PCM_N_LINK), (Lanes *)e->work, 0);
}

/* Its stencils are those that the last `sweep_factorize` lined up. */
static void sweep_finish_third(Engine *e, const double *inputs, const double *conditions, double *x,
                               double *predicted, double *stages, double *factors, double *residual,
                               double *rises, double *trial, double *summary) {
    Lanes stencil[PCM_N_STENCIL], sums[2][PCM_N_SUMMARY];
    const size_t blocks = PCM_BLOCKS(e->segments);
    size_t i;
    memset(sums[0], 0, sizeof sums[0]);
    for (i = 0; i < blocks; i++) {
        const size_t b = along_flow(inputs, blocks, i);
        fill_stencil(e, inputs, e->lines + 2, b * PCM_LANES, PCM_LANES, (double *)stencil);
        clear_deeper(BLOCK(trial, PCM_N_X), BLOCK(x, PCM_N_X));
        run_finish_third(e->constants, e->has_avx2, depth_of(BLOCK(x, PCM_N_X)), inputs, conditions,
                         BLOCK(x, PCM_N_X), BLOCK(predicted, PCM_N_X), BLOCK(stages, PCM_N_STAGE),
                         BLOCK(factors, PCM_N_FACTORS), BLOCK(residual, PCM_N_LOAD),
                         BLOCK(rises, PCM_N_RISES), stencil, sums[i % 2], BLOCK(trial, PCM_N_X),
                         sums[1 - i % 2], (Lanes *)e->work, 0);
    }
    join_lanes(sums[blocks % 2], PCM_N_SUMMARY, SUMMARY_error, summary);
}

static void sweep_finish_limited(Engine *e, const double *inputs, const double *conditions,
                                 const double *entering, double *x, double *rises, double *trial,
                                 double *summary, double *inflow) {
    double stencil[PCM_N_STENCIL], received[PCM_N_INFLOW], so_far[PCM_N_SUMMARY] = {0};
    double own[PCM_N_RISES];
    size_t i;
    for (i = 0; i < e->segments; i++, entering = inflow) {
        const size_t k = along_flow(inputs, e->segments, i);
        fill_stencil(e, inputs, e->lines + 2, k, 1, stencil);
        load_segment(x, k, e->one[0]);
        load_values(rises, PCM_N_RISES, k, own);
        memcpy(received, entering, sizeof received);
        kernel_finish_limited(CONSTANTS(e, finish_limited), inputs, conditions, received, e->one[0],
                              stencil, own, so_far, e->one[1], summary, inflow, e->work);
        memcpy(so_far, summary, sizeof so_far);
        store_segment(e, trial, k, e->one[1]);
    }
}
