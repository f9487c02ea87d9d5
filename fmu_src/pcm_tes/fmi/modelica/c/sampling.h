/* Step the store from sample to sample. */

/* For an input whose 0 means unset. If it was set for only part of a sample, its mean is neither. */
static double Package_set_or_not(double first, double mean, double last) {
    const double set = fmax(first, last);
    return first > 0 && last > 0 ? mean : mean > set / 2 ? set : 0;
}

/* Bring the store up to `elapsed`, and read it with the inputs `now`. A second call for the same
 * time moves nothing. `sums` are integrals since the last sample: of the forward flow and of that
 * times T_in, the same for the backward flow, and then of each input after T_in and m_flow. */
static void Package_step(void *store, double elapsed, const double *sums, const double *now,
                         double *outputs) {
    Package_Store *const s = (Package_Store *)store;
    const double duration = elapsed - s->elapsed, least = s->least_flow * duration;
    if (duration > 0) {
        const double forward = sums[0] > least ? sums[0] : 0;
        const double backward = sums[2] > least ? sums[2] : 0;
        const double mass = forward + backward;
        const int first = s->is_reversed;
        double inputs[Package_N_INPUTS], time = s->elapsed;
        size_t i;
        for (i = 2; i < Package_N_INPUTS; i++) {
            inputs[i] = Package_inputs[i].type == 'R' ? sums[i + 2] / duration : now[i];
            if (Package_inputs[i].is_optional)
                inputs[i] = Package_set_or_not(s->last_inputs[i], inputs[i], now[i]);
        }
        /* If the flow turned, each direction gets its share of the time: the old one first. */
        for (i = 0; i < 2; i++) {
            const int reversed = i ? !first : first;
            const double own = reversed ? backward : forward;
            const double share = mass > 0 ? own / mass : (double)i;
            if (share == 0) continue;
            inputs[Package_IN_m_flow] = (reversed ? -mass : mass) / duration;
            inputs[Package_IN_T_in] = own > 0 ? sums[2 * reversed + 1] / own : now[Package_IN_T_in];
            Package_set_inputs(s, inputs);
            Package_require(s, s->fmi.DoStep(s->fmu, time, share * duration, fmi2True));
            time += share * duration;
            if (own > 0) s->is_reversed = reversed;
        }
        s->elapsed = elapsed;
    }
    memcpy(s->last_inputs, now, sizeof s->last_inputs);
    Package_set_inputs(s, now);
    Package_read(s, outputs);
}
