/* The engine for the Python API: it runs the rows of a table. The caller owns all memory. */

#define PCM_ENGINE_DOUBLES (sizeof(Engine) / sizeof(double) + 1)

/* In doubles. */
PCM_EXPORT size_t pcm_memory(size_t segments) {
    return PCM_ENGINE_DOUBLES + PCM_MEMORY(segments);
}

PCM_EXPORT int pcm_open(Engine *e, const double *settings, size_t segments, double tolerance,
                        Listener listener) {
    engine_attach(e, segments, (double *)e + PCM_ENGINE_DOUBLES, listener, NULL);
    if (!engine_start(e, settings, tolerance)) return 0;
    engine_opening_warnings(e);
    return 1;
}

typedef void (*Kernel)(void);

/* What a run notes between its rows. rows.py says what a sample holds. */
typedef struct {
    double *soc_range, *samples; /* no samples are taken if that is NULL */
    size_t width, room, count, row;
    void (*flush)(size_t count);
    Kernel (*fetch)(const char *name, int is_draft); /* see late_kernels.h */
} Watch;

/* A row wider than the outputs also has the locals, and then the states of the whole store. */
static void write_row(Engine *e, const double *inputs, double *x, const double *ledger,
                      size_t width, double *row) {
    sequence_outputs(e, inputs, ledger, x, row);
    if (width == PCM_N_OUTPUTS) return;
    engine_locals(e, x, row + PCM_N_OUTPUTS);
    memcpy(row + width - PCM_N_STORE_STATES, ledger, PCM_N_STORE_STATES * sizeof *row);
}

/* Where the next sample's row goes. */
static double *new_sample(Watch *watch, double remaining) {
    if (watch->count == watch->room) {
        watch->flush(watch->count);
        watch->count = 0;
    }
    double *const sample = watch->samples + watch->count++ * (2 + watch->width);
    sample[0] = (double)watch->row;
    sample[1] = remaining;
    return sample + 2;
}

static void note_substep(Engine *e, const double *inputs, double *x, const double *ledger,
                         double remaining) {
    Watch *const watch = (Watch *)e->context;
    const double soc = ledger[LEDGER_soc_turn];
    if (soc < watch->soc_range[0]) watch->soc_range[0] = soc;
    if (soc > watch->soc_range[1]) watch->soc_range[1] = soc;
    if (watch->samples) write_row(e, inputs, x, ledger, watch->width, new_sample(watch, remaining));
}

PCM_EXPORT int pcm_run(Engine *e, size_t rows, const double *durations, const double *inputs,
                       double *results, Watch *watch) {
    const size_t width = watch->width;
    e->context = watch;
    e->after_substep = note_substep;
    for (size_t row = 0; row < rows; row++, inputs += PCM_N_INPUTS, results += width) {
        watch->row = row;
        write_row(e, inputs, e->x, e->ledger, width, results);
        if (watch->samples) memcpy(new_sample(watch, durations[row]), results, width * sizeof *results);
        if (!engine_advance(e, durations[row], inputs)) return 0;
    }
    return 1;
}

PCM_EXPORT double pcm_substeps(const Engine *e) { return e->substeps; }

PCM_EXPORT void pcm_stop(Engine *e) { e->must_stop = 1; }

PCM_EXPORT void pcm_allow(Engine *e) { e->must_stop = 0; }

PCM_EXPORT int pcm_save(const Engine *e, double *ledger, double *segments) {
    engine_save(e, ledger, segments);
    return e->was_cut;
}

PCM_EXPORT void pcm_restore(Engine *e, const double *ledger, const double *segments, int was_cut) {
    engine_restore(e, ledger, segments, was_cut);
}
