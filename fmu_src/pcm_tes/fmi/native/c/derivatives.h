/* Directional derivatives. They are exact by states and inputs. */

static int is_parameter(Place place) {
    return place.home == IN_SETTINGS && place.index >= PCM_N_INPUTS;
}

/* Where the seed of an input or a continuous state goes; NULL for any other variable. */
static double *seed_of(Seeds *seeds, Place place) {
    if (place.home == IN_SETTINGS && !is_parameter(place)) return seeds->inputs + place.index;
    if (place.state == NO_STATE) return NULL;
    return continuous_state(seeds->x, seeds->ledger, place.state);
}

/* Add `weight` times the unknowns, at the start that this value of a parameter gives. */
static void add_start(Instance *m, size_t setting, double value, double weight,
                      const fmi2ValueReference unknowns[], size_t count, fmi2Real sums[]) {
    size_t i;
    m->settings[setting] = value;
    engine_tune(&m->engine, m->settings);
    engine_rewind(&m->engine);
    outdate(m);
    for (i = 0; i < count; i++) sums[i] += weight * value_at(m, locate(m, unknowns[i], "Real"));
}

/* By central differences: the kernels hold a parameter's effects as constants. */
static void add_parameter(Instance *m, size_t setting, double seed,
                          const fmi2ValueReference unknowns[], size_t count, fmi2Real changes[]) {
    const Limits *const row = &limits[setting];
    const double value = m->settings[setting], step = 1e-6 * (value == 0 ? 1 : fabs(value));
    const double up = fmin(value + step, row->high), down = fmax(value - step, row->low);
    if (seed == 0 || !is_within_limits(row, value)) return; /* an unset one has no effect */
    add_start(m, setting, up, seed / (up - down), unknowns, count, changes);
    add_start(m, setting, down, -seed / (up - down), unknowns, count, changes);
    add_start(m, setting, value, 0, unknowns, 0, changes);
}

/* In initialization mode, a known may also be a parameter, and an unknown a state. */
fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[],
                                        size_t n_unknowns, const fmi2ValueReference knowns[],
                                        size_t n_knowns, const fmi2Real given[],
                                        fmi2Real changes[]) {
    Seeds seeds = {{0}, {0}, NULL};
    int is_initial;
    size_t i;
    ENTER(fmi2GetDirectionalDerivative, HAS_STATES);
    is_initial = m->phase == INITIALIZING;
    if (!is_given(m, unknowns, n_unknowns) || !is_given(m, changes, n_unknowns) ||
        !is_given(m, knowns, n_knowns) || !is_given(m, given, n_knowns) || !ensure_start(m))
        return fmi2Error;
    seeds.x = (double *)memset(m->engine.predicted, 0, state_size(&m->engine) * sizeof *seeds.x);
    for (i = 0; i < n_knowns; i++) {
        const Place place = locate(m, knowns[i], "Real");
        double *const seed = seed_of(&seeds, place);
        if (seed)
            *seed += given[i];
        else if (!(is_initial && is_parameter(place)))
            return refuse(m, "A known must be an input or a continuous state; in initialization"
                             " mode it may also be a parameter.");
    }
    evaluate(m, &seeds);
    for (i = 0; i < n_unknowns; i++) {
        const Place place = locate(m, unknowns[i], "Real");
        if (place.home == IN_RATES || place.home == IN_OUTPUTS)
            changes[i] = (place.home == IN_RATES ? m->d_rates : m->d_outputs)[place.index];
        else if (is_initial && place.state != NO_STATE)
            changes[i] = *seed_of(&seeds, place);
        else
            return refuse(m, "An unknown must be an output or a derivative; in initialization"
                             " mode it may also be a continuous state.");
    }
    for (i = 0; is_initial && i < n_knowns; i++) {
        const Place place = locate(m, knowns[i], "Real");
        if (is_parameter(place))
            add_parameter(m, place.index, given[i], unknowns, n_unknowns, changes);
    }
    return fmi2OK;
}
