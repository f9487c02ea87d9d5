/* One store: an FMU instance, and its variables as arrays of doubles. */

#define Package_COUNT(array) (sizeof(array) / sizeof *(array))
#define Package_N_INPUTS Package_COUNT(Package_inputs)
#define Package_N_OUTPUTS Package_COUNT(Package_outputs)
#define Package_N_CIRCUITS Package_COUNT(Package_circuits)

/* The pressure drop is tabulated at flows from 2^-20 to 2^20 kg/s. */
enum { Package_LEAST_OCTAVE = -20, Package_PER_OCTAVE = 64, Package_N_DROPS = 40 * 64 };

enum { Package_MOST_KNOTS = 33, Package_REMEMBERED = 256 };

typedef struct {
    int is_reversed;
    double peak_flow;
    double follows, follows_at_flow, follows_until;
} Package_Stream;

typedef struct {
    double resistance, horizon;                   /* of the last plan */
    double t_before, q_before, source_resistance; /* at the last sample */
    int has_warned;
} Package_HeaterPort;

/* All that one sample hands to the next, apart from the FMU's own state. */
typedef struct {
    int number;
    double elapsed, inputs[Package_N_INPUTS], outputs[Package_N_OUTPUTS];
    Package_Stream streams[Package_N_CIRCUITS];
    Package_HeaterPort heater;
} Package_Sample;

/* The outputs after a sample, were its inputs to hold. It has an odd number of knots. */
typedef struct {
    int n_knots;
    double times[Package_MOST_KNOTS], outputs[Package_MOST_KNOTS][Package_N_OUTPUTS];
} Package_Forecast;

typedef struct {
    Package_Sample sample;
    Package_Forecast forecast;
    fmi2FMUstate state;
} Package_Record;

/* The store at the end of a trial step. */
typedef struct {
    double duration, outputs[Package_N_OUTPUTS];
    double wall; /* the mean temperature of the heated wall */
} Package_Trial;

typedef struct {
    Package_Functions fmi;
    fmi2CallbackFunctions callbacks;
    fmi2Component fmu;
    fmi2FMUstate at_knot;
    char name[200], error[600];
    int is_trying; /* a step that will be undone gives no warning */
    int is_automatic, newest_number;
    double period, capacity, air_conductance;
    double nominal_flows[Package_N_CIRCUITS], drops[Package_N_CIRCUITS][Package_N_DROPS];
    Package_Record history[Package_REMEMBERED], *record; /* the FMU is in this record's state */
    Package_Sample *last;                                /* that record's */
    Package_Trial held; /* with the last inputs; a duration of 0 means that there is none yet */
} Package_Store;

static void Package_hear(fmi2ComponentEnvironment environment, fmi2String name, fmi2Status status,
                         fmi2String category, fmi2String format, ...) {
    Package_Store *const s = (Package_Store *)environment;
    char text[sizeof s->error];
    va_list values;
    (void)name, (void)category;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    /* ModelicaError never returns, so it waits until the FMU has. */
    if (status > fmi2Warning)
        strcpy(s->error, text);
    else if (!s->is_trying)
        ModelicaFormatWarning("%s: %s\n", s->name, text);
}

static void Package_require(Package_Store *s, fmi2Status status) {
    if (status > fmi2Warning) ModelicaFormatError("%s: %s\n", s->name, s->error);
}

static fmi2Status Package_set(Package_Store *s, const Package_Variable *rows, size_t count,
                              const double *values) {
    fmi2Status status = fmi2OK;
    size_t i;
    for (i = 0; i < count && status <= fmi2Warning; i++) {
        const int whole = rows[i].type == 'R' ? 0 : (int)values[i];
        status = rows[i].type == 'R'   ? s->fmi.SetReal(s->fmu, &rows[i].reference, 1, values + i)
                 : rows[i].type == 'I' ? s->fmi.SetInteger(s->fmu, &rows[i].reference, 1, &whole)
                                       : s->fmi.SetBoolean(s->fmu, &rows[i].reference, 1, &whole);
    }
    return status;
}

static void Package_set_inputs(Package_Store *s, const double *inputs) {
    Package_require(s, Package_set(s, Package_inputs, Package_N_INPUTS, inputs));
}

static double Package_output(Package_Store *s, size_t index) {
    const Package_Variable *const row = Package_outputs + index;
    double real = 0;
    int whole = 0;
    Package_require(s, row->type == 'R'   ? s->fmi.GetReal(s->fmu, &row->reference, 1, &real)
                       : row->type == 'I' ? s->fmi.GetInteger(s->fmu, &row->reference, 1, &whole)
                                          : s->fmi.GetBoolean(s->fmu, &row->reference, 1, &whole));
    return row->type == 'R' ? real : whole;
}

static void Package_get_outputs(Package_Store *s, double *outputs) {
    size_t i;
    for (i = 0; i < Package_N_OUTPUTS; i++) outputs[i] = Package_output(s, i);
}

static int Package_has_unit(const Package_Variable *row, const char *unit) {
    return strcmp(row->unit, unit) == 0;
}

/* Any less is standby. */
static double Package_least_flow(const Package_Store *s, size_t circuit) {
    return 1e-7 * s->nominal_flows[circuit];
}

static void Package_do_step(Package_Store *s, double from, double duration) {
    Package_require(s, s->fmi.DoStep(s->fmu, s->last->elapsed + from, duration, fmi2False));
}

typedef struct {
    double coldest, mean, hottest;
} Package_Wall;

/* The temperatures of the heated wall along the store. */
static Package_Wall Package_wall(Package_Store *s) {
    Package_Wall wall = {HUGE_VAL, 0, -HUGE_VAL};
#ifdef Package_IN_Q_heater
    const size_t segments = Package_COUNT(Package_heated_wall);
    size_t i;
    for (i = 0; i < segments; i++) {
        double t = 0;
        Package_require(s, s->fmi.GetReal(s->fmu, &Package_heated_wall[i].reference, 1, &t));
        wall.coldest = fmin(wall.coldest, t);
        wall.hottest = fmax(wall.hottest, t);
        wall.mean += t / (double)segments;
    }
#endif
    (void)s;
    return wall;
}

/* Look `duration` ahead, with `nudge` added to one input, and leave the store as it was. */
static Package_Trial Package_try(Package_Store *s, double duration, int input, double nudge) {
    Package_Trial trial;
    double inputs[Package_N_INPUTS];
    memcpy(inputs, s->last->inputs, sizeof inputs);
    inputs[input] += nudge;
    Package_set_inputs(s, inputs);
    s->is_trying = 1;
    Package_do_step(s, 0, duration);
    s->is_trying = 0;
    trial.duration = duration;
    Package_get_outputs(s, trial.outputs);
    trial.wall = Package_wall(s).mean;
    Package_require(s, s->fmi.SetFMUstate(s->fmu, s->record->state));
    return trial;
}
