/* An engine's memory, its parameters and its messages.
 * Functions that can fail return 0 after they have told the listener why. */

#define PCM_N_SETTINGS (PCM_N_INPUTS + PCM_N_PARAMETERS)
#define PCM_N_STATES PCM_N_RATES /* the continuous ones of a segment */
#define PCM_N_STORE_STATES PCM_N_STORE_RATES
#define PCM_N_LOCALS (PCM_N_X + PCM_N_READINGS)

/* Segments lie in blocks of PCM_LANES, value by value. Spare lanes repeat the last segment. */
#define PCM_BLOCKS(segments) (((segments) + PCM_LANES - 1) / PCM_LANES)
/* In doubles. A step works on two copies of the state and a prediction, and leaves the third copy
 * untouched. One spare vector is room to align them. */
#define PCM_MEMORY(segments) \
    (PCM_LANES * (PCM_BLOCKS(segments) * (4 * PCM_N_X + PCM_N_STAGE + PCM_N_SOLVE) + PCM_N_WORK + 1) + \
     2 * PCM_LINES(segments))
/* What a segment keeps between the sweeps of a coupled solve. */
#define PCM_N_SOLVE \
    (PCM_IS_COUPLED * (PCM_N_FACTORS + 2 * PCM_N_LOAD + 2 * PCM_N_LINK + PCM_N_RISES))
#define PCM_LINES(segments) (PCM_CIRCUITS * ((segments) + 4)) /* see `line_up` */

typedef void (*Listener)(void *context, int is_error, const char *text);

typedef struct Engine {
    volatile int must_stop; /* another thread may set it */
    int was_cut, has_avx2;
    Listener listener;
    void *context;
    /* If set, it sees each accepted substep, with the time that remains of the step. */
    void (*after_substep)(struct Engine *e, const double *inputs, double *x, const double *ledger,
                          double remaining);
    size_t segments;
    double *x, *spare[2], *predicted, *stage, *work;
    double *factors, *load, *residual, *link, *tails, *rises; /* see coupled_sweeps.h */
    double *seeds; /* see seeded_sweeps.h */
    double *lines; /* room for two of `line_up` */
    double ledger[PCM_N_LEDGER];
    double tolerance, max_substeps;
    double substeps; /* tried, whether accepted or not */
    double one[2][2 * PCM_N_X]; /* single segments, for the kernels that take no lanes */
    double constants[PCM_N_CONSTANTS];
} Engine;

/* A kernel takes its own constants first, and `e->work` last. */
#define CONSTANTS(e, name) ((e)->constants + PCM_AT_##name)

static void tell(const Engine *e, int is_error, const char *format, ...) {
    char text[400];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    e->listener(e->context, is_error, text);
}

static int is_within_limits(const Limits *row, double value) {
    return value >= row->low && value <= row->high;
}

static int is_allowed(const Limits *row, double value) {
    return is_within_limits(row, value) || (row->is_optional && value == 0);
}

static int check_setting(const Engine *e, size_t i, double value) {
    const Limits *const row = &limits[i];
    char hint[200] = "";
    if (is_allowed(row, value)) return 1;
    if (row->is_temperature && value >= PCM_CELSIUS_LOW && value < PCM_CELSIUS_HIGH)
        snprintf(hint, sizeof hint, PCM_CELSIUS_HINT, value + 273.15);
    if (row->is_difference && is_within_limits(row, value - 273.15))
        snprintf(hint, sizeof hint, PCM_DIFFERENCE_HINT, value - 273.15);
    tell(e, 1, PCM_OUT_OF_RANGE "%s", row->name, value, row->low, row->high,
         row->unit[0] ? " " : "", row->unit, hint);
    return 0;
}

/* A temperature is judged only with its flow: hosts pass zeros before their first exchange. */
static int check_inputs(const Engine *e, const double *inputs) {
    size_t i;
    for (i = 0; i < PCM_N_INPUTS; i++) {
        const int is_idle = flow_places[i] >= 0 && inputs[flow_places[i]] == 0;
        if (!is_idle && !is_allowed(&limits[i], inputs[i])) return check_setting(e, i, inputs[i]);
    }
    return 1;
}

/* In an array that holds `size` values for each segment. */
static PCM_INLINE double *place_in(double *array, size_t size, size_t segment, size_t i) {
    return array + (segment / PCM_LANES * size + i) * PCM_LANES + segment % PCM_LANES;
}

static PCM_INLINE void load_values(double *array, size_t size, size_t segment, double *one) {
    size_t i;
    for (i = 0; i < size; i++) one[i] = *place_in(array, size, segment, i);
}

static PCM_INLINE void store_values(const Engine *e, double *array, size_t size, size_t segment,
                                    const double *one) {
    const size_t end = segment + 1 < e->segments ? segment + 1 : PCM_BLOCKS(e->segments) * PCM_LANES;
    size_t k, i;
    for (k = segment; k < end; k++)
        for (i = 0; i < size; i++) *place_in(array, size, k, i) = one[i];
}

#define place_of(x, segment, i) place_in(x, PCM_N_X, segment, i)
#define load_segment(x, segment, one) load_values(x, PCM_N_X, segment, one)
#define store_segment(e, x, segment, one) store_values(e, x, PCM_N_X, segment, one)

static size_t state_size(const Engine *e) { return PCM_BLOCKS(e->segments) * PCM_LANES * PCM_N_X; }

/* `memory` holds PCM_MEMORY(segments) zeros. */
static void engine_attach(Engine *e, size_t segments, double *memory, Listener listener,
                          void *context) {
    const size_t room = PCM_BLOCKS(segments) * PCM_LANES, coupled = PCM_IS_COUPLED * room;
    e->listener = listener;
    e->context = context;
    e->segments = segments;
    e->has_avx2 = has_avx2();
    e->x = memory + (PCM_LANES - (size_t)memory / sizeof *memory % PCM_LANES) % PCM_LANES;
    e->spare[0] = e->x + state_size(e);
    e->spare[1] = e->spare[0] + state_size(e);
    e->predicted = e->spare[1] + state_size(e);
    e->stage = e->predicted + state_size(e);
    e->factors = e->stage + room * PCM_N_STAGE;
    e->load = e->factors + coupled * PCM_N_FACTORS;
    e->residual = e->load + coupled * PCM_N_LOAD;
    e->link = e->residual + coupled * PCM_N_LOAD;
    e->tails = e->link + coupled * PCM_N_LINK;
    e->rises = e->tails + coupled * PCM_N_LINK;
    e->work = e->rises + coupled * PCM_N_RISES;
    e->lines = e->work + PCM_LANES * PCM_N_WORK;
}

/* Take new parameters, unchecked, and keep the state. */
static void engine_tune(Engine *e, const double *settings) {
    double parameters[PCM_N_PARAMETERS + 1];
    memcpy(parameters, settings + PCM_N_INPUTS, PCM_N_PARAMETERS * sizeof *settings);
    parameters[PCM_N_PARAMETERS] = (double)e->segments;
    set_up_kernels(parameters, e->constants, e->work);
    e->max_substeps = settings[SETTING_max_substeps];
}

/* A rule is whether it applies, and two values for its text. Returns whether none applies. */
static int tell_rules(const Engine *e, int is_error, const char *const *texts, const double *rules,
                      size_t count) {
    size_t i;
    for (i = 0; i < count; i++, rules += 3) {
        if (rules[0] > 0) tell(e, is_error, texts[i], rules[1], rules[2]);
        if (rules[0] > 0 && is_error) return 0;
    }
    return 1;
}

static void engine_rewind(Engine *e) {
    size_t k;
    kernel_start(CONSTANTS(e, start), e->one[0], e->ledger, e->work);
    for (k = 0; k < e->segments; k++) store_segment(e, e->x, k, e->one[0]);
}

static int engine_start(Engine *e, const double *settings, double tolerance) {
    double errors[3 * PCM_N_ERRORS];
    size_t i;
    for (i = PCM_N_INPUTS; i < PCM_N_SETTINGS; i++)
        if (!check_setting(e, i, settings[i])) return 0;
    engine_tune(e, settings);
    kernel_errors(CONSTANTS(e, errors), errors, e->work);
    if (!tell_rules(e, 1, error_texts, errors, PCM_N_ERRORS)) return 0;
    engine_rewind(e);
    e->tolerance = tolerance;
    e->substeps = 0;
    e->was_cut = 0;
    return 1;
}

/* Say what there is to say once the parameters are final. */
static void engine_opening_warnings(Engine *e) {
    double warnings[3 * PCM_N_WARNINGS];
    kernel_warnings(CONSTANTS(e, warnings), warnings, e->work);
    tell_rules(e, 0, warning_texts, warnings, PCM_N_WARNINGS);
}

