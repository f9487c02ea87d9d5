/* The engine for the Python API: it runs the rows of a table. The caller owns all memory. */

#ifdef _WIN32
#define PCM_EXPORT __declspec(dllexport)
#else
#define PCM_EXPORT __attribute__((visibility("default")))
#endif
#define PCM_ENGINE_DOUBLES (sizeof(Engine) / sizeof(double) + 1)

/* In doubles. */
PCM_EXPORT size_t pcm_memory(size_t segments) {
    return PCM_ENGINE_DOUBLES + PCM_MEMORY(segments);
}

PCM_EXPORT int pcm_open(Engine *e, const double *settings, size_t segments, double tolerance,
                        Listener listener) {
    engine_attach(e, segments, (double *)e + PCM_ENGINE_DOUBLES, listener, NULL);
    if (!engine_start(e, settings, tolerance)) return 0;
    engine_opening_notices(e);
    return 1;
}

PCM_EXPORT int pcm_run(Engine *e, size_t rows, const double *durations, const double *inputs,
                       int with_locals, double *results) {
    for (size_t row = 0; row < rows; row++, inputs += PCM_N_INPUTS) {
        engine_outputs(e, inputs, results);
        results += PCM_N_OUTPUTS;
        if (with_locals) {
            engine_locals(e, results);
            results += e->segments * PCM_N_LOCALS;
            *results++ = e->ledger[LEDGER_h_inlet_volume];
            *results++ = e->ledger[LEDGER_h_outlet_volume];
        }
        if (!engine_advance(e, durations[row], inputs)) return 0;
    }
    return 1;
}

PCM_EXPORT double pcm_substeps(const Engine *e) { return e->substeps; }

PCM_EXPORT void pcm_stop(Engine *e) { e->must_stop = 1; }

PCM_EXPORT int pcm_save(const Engine *e, double *ledger, double *segments) {
    engine_save(e, ledger, segments);
    return e->was_cut;
}

PCM_EXPORT void pcm_restore(Engine *e, const double *ledger, const double *segments, int was_cut) {
    engine_restore(e, ledger, segments, was_cut);
}
