/* Take a sample, and say what would call for the next. */

/* When a change of the inputs matters. A slow one adds up: the next sample is due once the
 * integral of `weights` times the change reaches 1. A jump beyond the bounds counts at once. */
typedef struct {
    double *weights, *lows, *highs;
} Package_Watch;

static void Package_watch_level(Package_Watch watch, size_t i, double value, double weight,
                                double jump) {
    watch.weights[i] = weight;
    watch.lows[i] = value - jump;
    watch.highs[i] = value + jump;
}

/* A flow of mass or heat jumps when it starts, stops or turns, or changes fivefold. */
static void Package_watch_flow(Package_Watch watch, size_t i, double value, double weight,
                               double margin) {
    watch.weights[i] = weight;
    watch.lows[i] = fmin(value / 5, value * 5) - margin;
    watch.highs[i] = fmax(value / 5, value * 5) + margin;
}

static void Package_watch_inputs(Package_Store *s, const double *heat_capacities,
                                 Package_Watch watch) {
    const double heat = 1e-4 * s->capacity;      /* J that the forecast may miss */
    const double kelvin_seconds = 6 * s->period; /* what it may miss at the peak flow */
    const double jump = 3, least_drive = 10;     /* K */
    const double *const inputs = s->last->inputs;
    double per_kelvin[Package_N_CIRCUITS];
    size_t i;
    for (i = 0; i < Package_N_CIRCUITS; i++) {
        const Package_Circuit *const at = Package_circuits + i;
        const double flow = fabs(inputs[at->m_flow]);
        double *const peak = &s->last->streams[i].peak_flow, per_mass, drive = least_drive;
        *peak = fmax(fmax(*peak, flow), 0.1 * s->nominal_flows[i]);
        per_mass = fmax(heat_capacities[i] / heat, 1 / (kelvin_seconds * *peak));
        per_kelvin[i] = flow * per_mass;
        if (at->T_in >= 0) {
            const int is_flowing = flow > 0.01 * *peak;
            const double inlet = inputs[at->T_in];
            if (is_flowing) drive = fmax(drive, fabs(inlet - s->last->outputs[at->T_out]));
            Package_watch_level(watch, at->T_in, inlet, per_kelvin[i], is_flowing ? jump : 1e4);
        }
        Package_watch_flow(watch, at->m_flow, inputs[at->m_flow], drive * per_mass, 0.01 * *peak);
        /* Even a trickle the other way leaves by the other port. */
        if (flow > Package_least_flow(s, i) ? inputs[at->m_flow] < 0 : s->last->streams[i].is_reversed)
            watch.highs[at->m_flow] = fmin(watch.highs[at->m_flow], 1e-3 * *peak);
        else
            watch.lows[at->m_flow] = fmax(watch.lows[at->m_flow], -1e-3 * *peak);
    }
    for (i = Package_IN_T_air; i < Package_N_INPUTS; i++) {
        if (i == Package_IN_T_air)
            Package_watch_level(watch, i, inputs[i], fabs(s->air_conductance) / heat, 1e4);
        else if (Package_has_unit(Package_inputs + i, "W"))
            Package_watch_flow(watch, i, inputs[i], 1 / heat, heat / (100 * s->period));
        else /* a set point of the first circuit, or a switch */
            Package_watch_level(watch, i, inputs[i], per_kelvin[0], 0.5);
    }
}

/* A thermostat must not see an output step back at a sample. A late sample has a real step. */
static void Package_keep_shown(Package_Store *s, size_t output, double shown) {
    double *const first = &s->record->forecast.outputs[0][output];
    if (fabs(shown - *first) < 1e-3) *first = shown;
}

/* Bring the store from the sample that `number` and `e_stored` name up to `elapsed`, and read it
 * with the inputs `now`. `sums` are integrals since that sample. Returns the new sample's number. */
static int Package_step(void *store, int number, double e_stored, double elapsed,
                        const double *sums, const double *now, const double *heat_capacities,
                        double *outputs, double *horizon, double *weights, double *lows,
                        double *highs) {
    Package_Store *const s = (Package_Store *)store;
    Package_Watch watch;
    double duration, shown_soc, shown_charge;
    watch.weights = weights;
    watch.lows = lows;
    watch.highs = highs;
    Package_go_back_to(s, Package_recall(s, number, e_stored));
    duration = elapsed - s->last->elapsed;
    if (duration < 0) ModelicaFormatError("%s: Time went back, but the model did not.\n", s->name);
    shown_soc = Package_interpolate(&s->record->forecast, Package_OUT_SOC, duration);
    shown_charge = Package_interpolate(&s->record->forecast, Package_OUT_charge, duration);
    if (duration > 0) {
        Package_begin_record(s);
        Package_advance(s, duration, sums, now);
        s->last->elapsed = elapsed;
    }
    Package_finish_record(s, now);
    Package_watch_inputs(s, heat_capacities, watch);
    *horizon = s->period;
    if (s->is_automatic) {
        /* After a very short sample another is likely, and a long forecast would be wasted. */
        const double least = duration > 0 && duration < s->period / 2 ? s->period : 12 * s->period;
        *horizon = Package_look_ahead(s, fmin(fmax(2 * duration, least), 360 * s->period));
        Package_keep_shown(s, Package_OUT_SOC, shown_soc);
        Package_keep_shown(s, Package_OUT_charge, shown_charge);
    }
    memcpy(outputs, s->last->outputs, sizeof s->last->outputs);
    return s->last->number;
}
