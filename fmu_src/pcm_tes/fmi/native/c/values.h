/* Getting and setting variables. fmi/variables.py gives the value references. */

typedef enum { NOWHERE, IN_SETTINGS, IN_OUTPUTS, IN_LOCALS, IN_LEDGER, IN_RATES } Home;

#define NO_STATE ((size_t)-1)

typedef struct {
    Home home;
    size_t index;
    size_t state; /* which of the host's continuous states it is */
} Place;

static int is_within(Place *place, Home home, size_t offset, size_t count) {
    place->home = home;
    place->index = offset;
    return offset < count; /* a reference below the block wraps around */
}

/* `type` is the name of an FMI type, and the tables hold its first letter. */
static Place locate(Instance *m, fmi2ValueReference reference, const char *type) {
    const size_t vr = reference, ledger = PCM_FIRST_LOCAL + PCM_SEGMENTS * PCM_N_LOCALS;
    Place place = {NOWHERE, 0, NO_STATE};
    char letter = 'R';
    if (vr < sizeof shown / sizeof *shown) {
        letter = shown[vr].letter;
        place.home = shown[vr].is_output ? IN_OUTPUTS : IN_SETTINGS;
        place.index = shown[vr].index;
    } else if (is_within(&place, IN_LOCALS, vr - PCM_FIRST_LOCAL, PCM_SEGMENTS * PCM_N_LOCALS)) {
        const size_t own = place.index % PCM_N_LOCALS;
        letter = local_types[own];
        if (own < PCM_N_STATES) place.state = place.index / PCM_N_LOCALS * PCM_N_STATES + own;
    } else if (is_within(&place, IN_LEDGER, vr - ledger, PCM_N_STORE_STATES)) {
        place.state = PCM_N_OWN_STATES + place.index;
    } else if (!is_within(&place, IN_RATES, vr - ledger - PCM_N_STORE_STATES, PCM_N_CONTINUOUS)) {
        letter = 0;
    }
    if (letter != type[0]) {
        tell(&m->engine, 1, PCM_WRONG_REFERENCE, type, (unsigned)reference);
        place.home = NOWHERE;
        place.state = NO_STATE;
    }
    return place;
}

static double value_at(Instance *m, Place place) {
    switch (place.home) {
    case IN_SETTINGS: return m->settings[place.index];
    case IN_OUTPUTS: return fresh_outputs(m)[place.index];
    case IN_LOCALS: return fresh_locals(m)[place.index];
    case IN_RATES: return fresh_rates(m)[place.index];
    default: return m->engine.ledger[place.index];
    }
}

static int get_value(Instance *m, fmi2ValueReference reference, const char *type, double *value) {
    const Place place = locate(m, reference, type);
    if (place.home == NOWHERE || (place.home != IN_SETTINGS && !ensure_start(m))) return 0;
    *value = value_at(m, place);
    return 1;
}

static int set_state(Instance *m, size_t state, double value, int commit) {
    if (!is_finite(value)) return refuse(m, "A continuous state must be finite."), 0;
    if (commit) {
        *continuous_state(m->engine.x, m->engine.ledger, state) = value;
        outdate(m);
    }
    return 1;
}

/* Checks a value, and stores it only if `commit`. Hosts may repeat a parameter's value. */
static int set_value(Instance *m, fmi2ValueReference reference, const char *type, double value,
                     int commit) {
    const Place place = locate(m, reference, type);
    int is_new, tunes;
    if (place.state != NO_STATE && m->phase & (EVENT_MODE | CONTINUOUS_MODE))
        return set_state(m, place.state, value, commit);
    if (place.home != IN_SETTINGS) {
        if (place.home != NOWHERE) tell(&m->engine, 1, PCM_NOT_SETTABLE, (unsigned)reference);
        return 0;
    }
    is_new = place.index >= PCM_N_INPUTS && value != m->settings[place.index];
    tunes = is_new && !(m->phase & FOLLOWING_PARAMETERS);
    if (tunes && !limits[place.index].is_tunable) {
        tell(&m->engine, 1, PCM_FIXED, limits[place.index].name);
        return 0;
    }
    if (tunes && !check_setting(&m->engine, place.index, value)) return 0;
    if (commit) {
        m->settings[place.index] = value;
        m->fresh &= is_new && !tunes ? 0 : HAS_START | HAS_LOCALS;
        if (tunes) engine_tune(&m->engine, m->settings);
    }
    return 1;
}

#define GET(Type)                                                                    \
    size_t i;                                                                        \
    ENTER(fmi2Get##Type, ANY_PHASE);                                                 \
    if (!is_given(m, references, count) || !is_given(m, values, count)) return fmi2Error; \
    for (i = 0; i < count; i++) {                                                    \
        double value;                                                                \
        if (!get_value(m, references[i], #Type, &value)) return fmi2Error;           \
        values[i] = (fmi2##Type)value;                                               \
    }                                                                                \
    return fmi2OK

/* In two passes, so that a call sets all its values or none. */
#define SET(Type, as_double)                                                         \
    int commit;                                                                      \
    size_t i;                                                                        \
    ENTER(fmi2Set##Type, ANY_PHASE);                                                 \
    if (!is_given(m, references, count) || !is_given(m, values, count)) return fmi2Error; \
    for (commit = 0; commit <= 1; commit++)                                          \
        for (i = 0; i < count; i++)                                                  \
            if (!set_value(m, references[i], #Type, as_double, commit)) return fmi2Error; \
    return fmi2OK

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
    GET(Real);
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          fmi2Integer values[]) {
    GET(Integer);
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          fmi2Boolean values[]) {
    GET(Boolean);
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference references[], size_t count,
                         fmi2String values[]) {
    ENTER(fmi2GetString, ANY_PHASE);
    (void)values;
    if (count && is_given(m, references, count)) locate(m, references[0], "String");
    return count ? fmi2Error : fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
    SET(Real, values[i]);
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Integer values[]) {
    SET(Integer, values[i]);
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count,
                          const fmi2Boolean values[]) {
    SET(Boolean, values[i] != 0);
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count,
                         const fmi2String values[]) {
    (void)values;
    return fmi2GetString(c, references, count, NULL); /* there are none, either way */
}
