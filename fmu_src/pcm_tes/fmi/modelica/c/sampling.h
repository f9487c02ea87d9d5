/* Step the store from sample to sample. */

/* For an input whose 0 means unset. If it was set for only part of a sample, its mean is neither. */
static double Package_set_or_not(double first, double mean, double last) {
    const double set = fmax(first, last);
    return first > 0 && last > 0 ? mean : mean > set / 2 ? set : 0;
}

/* A circuit's flow over a sample. If it turned, each direction gets its share of the time: the old
 * one first. */
typedef struct {
    double turn; /* the share of the sample that the first part takes */
    double m_flow[2], T_in[2];
} Package_Parts;

static Package_Parts Package_parts(Package_Stream *stream, const double *sums, double duration,
                                   double t_idle) {
    const double least = stream->least_flow * duration;
    const double masses[2] = {sums[0] > least ? sums[0] : 0, sums[2] > least ? sums[2] : 0};
    const double mass = masses[0] + masses[1];
    const int first = stream->is_reversed;
    Package_Parts parts;
    int i;
    parts.turn = mass > 0 ? masses[first] / mass : 1;
    for (i = 0; i < 2; i++) {
        const int reversed = i ? !first : first;
        parts.m_flow[i] = (reversed ? -mass : mass) / duration;
        parts.T_in[i] = masses[reversed] > 0 ? sums[2 * reversed + 1] / masses[reversed] : t_idle;
        if (masses[reversed] > 0) stream->is_reversed = reversed;
    }
    return parts;
}

static void Package_advance(Package_Store *s, double duration, const double *sums,
                            const double *now) {
    Package_Parts parts[Package_N_CIRCUITS];
    double inputs[Package_N_INPUTS], done, until;
    size_t i, c;
    for (c = 0; c < Package_N_CIRCUITS; c++, sums += 4) {
        const int inlet = Package_circuits[c].T_in;
        parts[c] = Package_parts(s->streams + c, sums, duration, inlet < 0 ? 0 : now[inlet]);
    }
    for (i = Package_IN_T_air; i < Package_N_INPUTS; i++, sums++) {
        inputs[i] = Package_inputs[i].type == 'R' ? *sums / duration : now[i];
        if (Package_inputs[i].is_optional)
            inputs[i] = Package_set_or_not(s->last_inputs[i], inputs[i], now[i]);
    }
    for (done = 0; done < 1; done = until) { /* from one turn of a flow to the next */
        until = 1;
        for (c = 0; c < Package_N_CIRCUITS; c++) {
            const Package_Circuit *const at = Package_circuits + c;
            const int has_turned = done >= parts[c].turn;
            if (!has_turned) until = fmin(until, parts[c].turn);
            inputs[at->m_flow] = parts[c].m_flow[has_turned];
            if (at->T_in >= 0) inputs[at->T_in] = parts[c].T_in[has_turned];
        }
        Package_set_inputs(s, inputs);
        Package_require(s, s->fmi.DoStep(s->fmu, s->elapsed + done * duration,
                                         (until - done) * duration, fmi2True));
    }
}

/* Bring the store up to `elapsed`, and read it with the inputs `now`. A second call for the same
 * time moves nothing. `sums` are integrals since the last sample. Each circuit has four: of the
 * forward flow and of that times T_in, and the same for the backward flow. Then T_air and each
 * input after it has one. */
static void Package_step(void *store, double elapsed, const double *sums, const double *now,
                         double *outputs) {
    Package_Store *const s = (Package_Store *)store;
    if (elapsed > s->elapsed) {
        Package_advance(s, elapsed - s->elapsed, sums, now);
        s->elapsed = elapsed;
    }
    memcpy(s->last_inputs, now, sizeof s->last_inputs);
    Package_set_inputs(s, now);
    Package_read(s, outputs);
    memcpy(s->last_outputs, outputs, sizeof s->last_outputs);
    s->is_saved = 0;
    s->held.duration = 0;
}
