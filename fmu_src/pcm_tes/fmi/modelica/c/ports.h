/* What the fluid ports and the air's heat port do between two samples. */

/* The trial in which all inputs hold. The ports share it. */
static const Package_Trial *Package_held(Package_Store *s, double duration) {
    if (s->held.duration != duration) s->held = Package_try(s, duration, 0, 0);
    return &s->held;
}

/* The mean heat flow of a trial, from the output that integrates it. */
static double Package_mean_heat(const Package_Store *s, const Package_Trial *trial, int energy) {
    return (trial->outputs[energy] - s->last->outputs[energy]) / trial->duration;
}

/* The mean temperature of the fluid that leaves, and the share of a change at the inlet that
 * reaches it. */
static void Package_predict_outlet(void *store, int circuit, double duration, double cp_fluid,
                                   double *t_leaving, double *follows) {
    Package_Store *const s = (Package_Store *)store;
    const Package_Circuit *const at = Package_circuits + circuit;
    Package_Stream *const stream = s->last->streams + circuit;
    const double flow = fabs(s->last->inputs[at->m_flow]), capacity = flow * cp_fluid;
    /* With feedback, a bypass may open at any time. */
    const int is_plain = stream->follows < 1e-3 && !(circuit == 0 && Package_HAS_FEEDBACK);
    double q_fluid;
    if (flow <= Package_least_flow(s, circuit)) {
        *t_leaving = s->last->outputs[at->T_out];
        *follows = 0;
        return;
    }
    q_fluid = Package_mean_heat(s, Package_held(s, duration), at->E_fluid);
    *t_leaving = s->last->inputs[at->T_in] - q_fluid / capacity;
    /* A store that holds its fluid for many samples passes nothing on, and is asked seldom. */
    if (!is_plain || s->last->elapsed >= stream->follows_until || flow > 1.1 * stream->follows_at_flow) {
        /* In K, the way the heat flows: at the edge of a phase change, that is into it. */
        const double nudge = q_fluid < 0 ? -0.1 : 0.1;
        const Package_Trial nudged = Package_try(s, duration, at->T_in, nudge);
        const double gain = Package_mean_heat(s, &nudged, at->E_fluid) - q_fluid;
        /* Below 1, so that a ring with no other volume has a solution. */
        stream->follows = fmin(fmax(1 - gain / (capacity * nudge), 0), 0.999);
        stream->follows_at_flow = flow;
        stream->follows_until = s->last->elapsed + 30 * duration;
    }
    *follows = stream->follows;
}

static double Package_predict_air_heat(void *store, double duration) {
    Package_Store *const s = (Package_Store *)store;
    return Package_mean_heat(s, Package_held(s, duration), Package_OUT_E_air);
}

static double Package_air_conductance(void *store) {
    return ((const Package_Store *)store)->air_conductance;
}

/* The pressure drop over the flow. Between two rows of the table the drop is a power of the flow. */
static double Package_resistance(void *store, int circuit, double flow, double *exponent) {
    const double *const drops = ((const Package_Store *)store)->drops[circuit];
    const double size = fmax(fabs(flow), ldexp(1, Package_LEAST_OCTAVE));
    const double place = fmax((log2(size) - Package_LEAST_OCTAVE) * Package_PER_OCTAVE, 0);
    const int row = (int)fmin(place, Package_N_DROPS - 2);
    const double growth = drops[row] > 0 ? drops[row + 1] / drops[row] : 1;
    *exponent = log2(growth) * Package_PER_OCTAVE;
    return drops[row] * pow(growth, place - row) / size;
}

static double Package_pressure_drop(void *store, int circuit, double flow) {
    double exponent;
    return Package_resistance(store, circuit, flow, &exponent) * flow;
}

static double Package_pressure_drop_rate(void *store, int circuit, double flow, double flow_rate) {
    double exponent;
    const double resistance = Package_resistance(store, circuit, flow, &exponent);
    return resistance * exponent * flow_rate;
}
