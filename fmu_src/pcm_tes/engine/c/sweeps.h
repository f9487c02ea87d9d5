/* Sweeps: the loops that call a kernel on each segment. They are the twins of solver/sweeps.py. */

/* The most layers in use. With it, `run_<kernel>` takes the leanest variant that is deep enough. */
static double depth_of(const Lanes *block) {
    double depth = 0;
    size_t at, lane;
    for (at = PCM_N_STATES; PCM_DEPTH_STRIDE && at < PCM_N_X; at += PCM_DEPTH_STRIDE)
        for (lane = 0; lane < PCM_LANES; lane++) {
            const double layers = ((const double *)(block + at))[lane];
            depth = layers > depth ? layers : depth;
        }
    return depth;
}

/* What the fluid passes as its i-th, of `count` segments or blocks. */
static size_t along_flow(const double *inputs, size_t count, size_t i) {
    return inputs[SETTING_m_flow] < 0 ? count - 1 - i : i;
}

/* The number of a block's lanes that are in use; negative if the fluid passes them backward. */
static PCM_INLINE int order_of(const Engine *e, const double *inputs, size_t block) {
    const size_t left = e->segments - block * PCM_LANES;
    const int used = left < PCM_LANES ? (int)left : PCM_LANES;
    return inputs[SETTING_m_flow] < 0 ? -used : used;
}

/* What leaves a block. */
static PCM_INLINE void take_outflow(const double *inputs, const Lanes *leaving, double *inflow) {
    size_t n;
    for (n = 0; n < PCM_N_INFLOW; n++)
        inflow[n] = ((const double *)(leaving + n))[inputs[SETTING_m_flow] < 0 ? 0 : PCM_LANES - 1];
}

/* A lean kernel leaves the empty layers of its result alone, so none may hold an older state. */
static PCM_INLINE void clear_deeper(Lanes *result, const Lanes *block) {
    if (depth_of(result) > depth_of(block)) memset(result, 0, PCM_N_X * sizeof *result);
}

/* For each circuit, the segments' fluid enthalpies in a row, with the first and the last twice more
 * beyond the ends. */
static const double *line_up(const Engine *e, double *x, double *lines) {
    const size_t count = e->segments;
    size_t circuit, k;
    for (circuit = 0; circuit < PCM_CIRCUITS; circuit++) {
        double *const line = lines + circuit * (count + 4);
        const size_t advected = circuit ? PCM_SECOND_ADVECTED : PCM_ADVECTED;
        for (k = 0; k < count; k++) line[k + 2] = *place_of(x, k, advected);
        line[0] = line[1] = line[2];
        line[count + 3] = line[count + 2] = line[count + 1];
    }
    return lines + 2;
}

/* A `Stencil` of solver/vectors.py for each of `lanes` segments. */
static PCM_INLINE void fill_stencil(const Engine *e, const double *inputs, const double *line,
                                    size_t first, int lanes, double *stencil) {
    const int last = (int)e->segments - 1, way = inputs[SETTING_m_flow] < 0 ? -1 : 1;
    int lane, own, i;
    for (lane = 0, own = (int)first; lane < lanes; lane++, own++) {
        const int k = own < last ? own : last;
        stencil[STENCIL_place * lanes + lane] = way > 0 ? k : last - k;
        stencil[STENCIL_weight * lanes + lane] = own <= last;
        stencil[STENCIL_second_upstream * lanes + lane] = line[k - 2 * way];
        stencil[STENCIL_upstream * lanes + lane] = line[k - way];
        stencil[STENCIL_downstream * lanes + lane] = line[k + way];
        for (i = 0; i < PCM_N_STENCIL - STENCIL_second; i++) /* at -2, -1, 1 and 2 */
            stencil[(STENCIL_second + i) * lanes + lane] = line[last + 5 + k + (i - 2 + i / 2) * way];
    }
}

/* Of each vector's lanes: the sum in the first `sums` vectors, and the largest in the rest. */
static void join_lanes(const Lanes *vectors, size_t count, size_t sums, double *joined) {
    const double *lanes = (const double *)vectors;
    size_t i, lane;
    for (i = 0; i < count; i++, lanes += PCM_LANES) {
        double value = lanes[0];
        for (lane = 1; lane < PCM_LANES; lane++)
            value = i < sums ? value + lanes[lane] : value > lanes[lane] ? value : lanes[lane];
        joined[i] = value;
    }
}

static void sweep_measure(Engine *e, const double *inputs, const double *x, double *totals) {
    Lanes sums[2][PCM_N_TOTALS], spot[2];
    const size_t blocks = PCM_BLOCKS(e->segments);
    size_t b, lane, k;
    memset(sums[0], 0, sizeof sums[0]);
    for (b = 0; b < blocks; b++) {
        const Lanes *const block = (const Lanes *)x + b * PCM_N_X;
        for (lane = 0, k = b * PCM_LANES; lane < PCM_LANES; lane++, k++) {
            ((double *)spot)[lane] = (double)(int)k;
            ((double *)spot)[PCM_LANES + lane] = k < e->segments;
        }
        run_measure(e->constants, e->has_avx2, depth_of(block), inputs, block, spot, sums[b % 2],
                    sums[1 - b % 2], (Lanes *)e->work, 0);
    }
    join_lanes(sums[blocks % 2], PCM_N_TOTALS, PCM_N_SUMS, totals);
}
