/* One store: an FMU instance, and its variables as arrays of doubles. */

#define Package_COUNT(array) (sizeof(array) / sizeof *(array))
#define Package_N_INPUTS Package_COUNT(Package_inputs)
#define Package_N_OUTPUTS Package_COUNT(Package_outputs)
#define Package_N_CIRCUITS Package_COUNT(Package_circuits)

/* The pressure drop is tabulated at flows from 2^-20 to 2^20 kg/s. */
enum { Package_LEAST_OCTAVE = -20, Package_PER_OCTAVE = 64, Package_N_DROPS = 40 * 64 };

typedef struct {
    int is_reversed;
    double least_flow, drops[Package_N_DROPS];
    double follows, follows_at_flow, follows_until;
} Package_Stream;

typedef struct {
    double resistance, horizon;                   /* of the last plan */
    double t_before, q_before, source_resistance; /* at the last sample */
    int has_warned;
} Package_HeaterPort;

/* The store at the end of a trial step. */
typedef struct {
    double duration, outputs[Package_N_OUTPUTS];
    double wall; /* the mean temperature of the heated wall */
} Package_Trial;

typedef struct {
    Package_Functions fmi;
    fmi2CallbackFunctions callbacks;
    fmi2Component fmu;
    fmi2FMUstate saved;
    char name[200], error[600];
    int is_trying; /* a step that will be undone gives no warning */
    int is_saved;  /* `saved` is the store at the last sample */
    double elapsed, last_inputs[Package_N_INPUTS], last_outputs[Package_N_OUTPUTS];
    double air_conductance;
    Package_Trial held; /* with last_inputs; a duration of 0 means that there is none yet */
    Package_Stream streams[Package_N_CIRCUITS];
    Package_HeaterPort heater;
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

static void Package_read(void *store, double *outputs) {
    size_t i;
    for (i = 0; i < Package_N_OUTPUTS; i++)
        outputs[i] = Package_output((Package_Store *)store, i);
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

static void Package_close(void *store) {
    Package_Store *const s = (Package_Store *)store;
    if (!s) return;
    if (s->saved) s->fmi.FreeFMUstate(s->fmu, &s->saved);
    if (s->fmu) s->fmi.FreeInstance(s->fmu);
    free(s);
}

/* What the ports need between samples, and depends on the parameters alone. */
static void Package_survey(Package_Store *s) {
    double *const inputs = s->last_inputs, q_air;
    size_t i, c;
    for (i = 0; i < Package_N_INPUTS; i++) /* with no set point, there is no bypass */
        inputs[i] = Package_inputs[i].is_optional ? 0 : Package_inputs[i].start;
    for (c = 0; c < Package_N_CIRCUITS; c++) {
        const Package_Circuit *const at = Package_circuits + c;
        for (i = 0; i < Package_N_DROPS && at->T_in >= 0; i++) {
            inputs[at->m_flow] = pow(2, Package_LEAST_OCTAVE + (double)i / Package_PER_OCTAVE);
            Package_set_inputs(s, inputs);
            s->streams[c].drops[i] = Package_output(s, at->dp);
        }
        inputs[at->m_flow] = 0;
    }
    inputs[Package_IN_T_air] += 1;
    Package_set_inputs(s, inputs);
    q_air = Package_output(s, Package_OUT_Q_air);
    inputs[Package_IN_T_air] -= 1;
    Package_set_inputs(s, inputs);
    s->air_conductance = q_air - Package_output(s, Package_OUT_Q_air);
}

static void *Package_open(const char *name, const double *parameters, double tolerance,
                          const double *least_flows) {
    Package_Functions fmi;
    size_t c;
    Package_Store *const s = (Package_Store *)calloc(1, sizeof *s);
    const fmi2CallbackFunctions callbacks = {Package_hear, calloc, free, NULL, s};
    if (!s) ModelicaFormatError("%s: There is no memory for the store.\n", name);
    Package_find_functions(&fmi);
    s->fmi = fmi;
    for (c = 0; c < Package_N_CIRCUITS; c++) s->streams[c].least_flow = least_flows[c];
    memcpy((void *)&s->callbacks, &callbacks, sizeof callbacks);
    snprintf(s->name, sizeof s->name, "%s", name);
    s->fmu = fmi.Instantiate(name, fmi2CoSimulation, Package_GUID, "", &s->callbacks, 0, 0);
    if (!s->fmu || fmi.SetupExperiment(s->fmu, 1, tolerance, 0, 0, 0) > fmi2Warning ||
        Package_set(s, Package_parameters, Package_COUNT(Package_parameters), parameters) >
            fmi2Warning ||
        fmi.EnterInitializationMode(s->fmu) > fmi2Warning ||
        fmi.ExitInitializationMode(s->fmu) > fmi2Warning) {
        char error[sizeof s->error];
        strcpy(error, s->error);
        Package_close(s);
        ModelicaFormatError("%s: %s\n", name, error);
    }
    Package_survey(s);
    return s;
}
