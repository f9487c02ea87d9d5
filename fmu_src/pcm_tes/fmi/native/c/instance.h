/* An FMU instance and its life: the calls that both interfaces share.
 * All its memory is one block, and nothing is shared between instances.
 * A refused call gives fmi2Error and leaves the instance as it was. */

#define PCM_N_OWN_STATES (PCM_SEGMENTS * PCM_N_STATES)
#define PCM_N_CONTINUOUS (PCM_N_OWN_STATES + PCM_N_STORE_STATES)
#define PCM_N_INDICATORS (PCM_SEGMENTS * PCM_N_GUARDS + PCM_N_STORE_GUARDS + 1)

typedef enum {
    INSTANTIATED = 1,
    INITIALIZING = 2,
    STEPPING = 4,
    EVENT_MODE = 8,
    CONTINUOUS_MODE = 16,
    TERMINATED = 32,
    /* Event mode before its first event. OpenModelica's importer sets parameters this late. */
    OPENING = 64
} Phase;
#define BEFORE_START (INSTANTIATED | INITIALIZING)
#define FOLLOWING_PARAMETERS (BEFORE_START | OPENING)
#define IN_EVENT (OPENING | EVENT_MODE)
#define EXCHANGING (IN_EVENT | CONTINUOUS_MODE)

/* What has been computed from the present state and inputs. */
enum { HAS_START = 1, HAS_OUTPUTS = 2, HAS_LOCALS = 4, HAS_RATES = 8 };

/* What the host has done so far. It holds only doubles, so saved state can hold it as it is. */
typedef struct {
    double time, tolerance, clock_has_jumped;
    double stop_time; /* infinite if there is none, and once it has been passed */
    double reviewed_at, turn_at_event; /* for a host that goes back in time */
    double times_tried, forced_event_at; /* see PCM_MOST_TIMES */
    double restarted_at; /* the host's solver */
} Run;

typedef struct {
    fmi2CallbackLogger logger;
    fmi2CallbackAllocateMemory allocate;
    fmi2CallbackFreeMemory release;
    fmi2ComponentEnvironment environment;
    const char *name; /* a copy, which follows this struct */
    fmi2Type type;
    Phase phase;
    int fresh;
    Run run;
    double settings[PCM_N_SETTINGS];
    Engine engine;
    double states[PCM_MEMORY(PCM_SEGMENTS)];
    double outputs[PCM_N_OUTPUTS], locals[PCM_SEGMENTS * PCM_N_LOCALS];
    double rates[PCM_N_CONTINUOUS], guards[PCM_N_INDICATORS], reviewed_ledger[PCM_N_LEDGER];
    double d_rates[PCM_N_CONTINUOUS], d_outputs[PCM_N_OUTPUTS];
} Instance;

/* Errors and warnings reach the logger even with logging off. No message holds a percent sign. */
static void log_text(fmi2CallbackLogger logger, fmi2ComponentEnvironment environment,
                     const char *name, int is_error, const char *text) {
    if (logger)
        logger(environment, name, is_error ? fmi2Error : fmi2Warning,
               is_error ? "logStatusError" : "logStatusWarning", text);
    else
        fprintf(stderr, "%s: %s\n", name, text);
}

/* A call that only warns returns fmi2OK: OMSimulator and PyFMI stop at any other status. */
static void hear(void *context, int is_error, const char *text) {
    const Instance *const m = (const Instance *)context;
    log_text(m->logger, m->environment, m->name, is_error, text);
}

static const char *phase_name(Phase phase) {
    switch (phase) {
    case INSTANTIATED: return PCM_INSTANTIATED;
    case INITIALIZING: return PCM_INITIALIZING;
    case STEPPING: return PCM_STEPPING;
    case OPENING:
    case EVENT_MODE: return "in event mode";
    case CONTINUOUS_MODE: return "in continuous-time mode";
    default: return PCM_TERMINATED;
    }
}

/* The instance, if this call is allowed now; otherwise NULL. */
static Instance *enter(fmi2Component c, const char *call, int allowed_phases) {
    Instance *const m = (Instance *)c;
    if (!m) return NULL;
    if ((int)m->phase & allowed_phases) return m;
    tell(&m->engine, 1, PCM_WRONG_PHASE, call, phase_name(m->phase));
    return NULL;
}

#define ANY_PHASE (BEFORE_START | STEPPING | EXCHANGING | TERMINATED)
/* It declares `m` and then tests it, so it stands between the declarations and the statements. */
#define ENTER(call, allowed_phases)                      \
    Instance *const m = enter(c, #call, allowed_phases); \
    if (!m) return fmi2Error

static fmi2Status refuse(Instance *m, const char *why) {
    hear(m, 1, why);
    return fmi2Error;
}

static int is_given(Instance *m, const void *pointer, size_t count) {
    if (!pointer && count) refuse(m, "An argument is NULL.");
    return pointer || !count;
}

/* Until initialization ends, the state follows the parameters. */
static int ensure_start(Instance *m) {
    if (!(m->fresh & HAS_START) && engine_start(&m->engine, m->settings, m->run.tolerance))
        m->fresh = HAS_START;
    return m->fresh & HAS_START;
}

/* From here on the parameters are final. */
static int begin(Instance *m, Phase phase) {
    if (m->phase & FOLLOWING_PARAMETERS) {
        if (!ensure_start(m)) return 0;
        engine_opening_warnings(&m->engine);
        m->run.turn_at_event = m->engine.ledger[LEDGER_soc_turn];
        m->run.restarted_at = m->run.time;
    }
    m->phase = phase;
    return 1;
}

static void outdate(Instance *m) { m->fresh &= HAS_START; }

/* FMI 2.0.5 section 2.1.6 asks for an error, but hosts' programs may rely on going on. */
static void mind_stop_time(Instance *m, double step) {
    if (!(m->run.time - m->run.stop_time > PCM_CLOCK_SLACK * (fabs(m->run.time) + step))) return;
    tell(&m->engine, 0, PCM_PAST_STOP, m->run.time, m->run.stop_time);
    m->run.stop_time = HUGE_VAL;
}

static void reset(Instance *m) {
    m->phase = INSTANTIATED;
    m->fresh = 0;
    memset(&m->run, 0, sizeof m->run);
    m->run.stop_time = HUGE_VAL;
    m->run.reviewed_at = -HUGE_VAL;
    m->run.tolerance = PCM_DEFAULT_TOLERANCE;
    memcpy(m->settings, start_values, sizeof m->settings);
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }

const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid,
                              fmi2String resources, const fmi2CallbackFunctions *host,
                              fmi2Boolean visible, fmi2Boolean logging_on) {
    const fmi2CallbackLogger logger = host ? host->logger : NULL;
    const fmi2ComponentEnvironment environment = host ? host->componentEnvironment : NULL;
    const int host_has_memory = host && host->allocateMemory && host->freeMemory;
    const fmi2CallbackAllocateMemory allocate = host_has_memory ? host->allocateMemory : calloc;
    const char *problem = "There is no memory for the instance.";
    Instance *m = NULL;
    (void)resources, (void)visible, (void)logging_on;

    if (!name) name = "";
    if (!guid || strcmp(guid, PCM_GUID) != 0)
        problem = "The GUID is not this binary's, " PCM_GUID ": the XML is from another build.";
    else if (type != fmi2CoSimulation && type != fmi2ModelExchange)
        problem = "The FMU type is neither co-simulation nor Model Exchange.";
    else
        m = (Instance *)allocate(1, sizeof *m + strlen(name) + 1);
    if (!m) {
        log_text(logger, environment, name, 1, problem);
        return NULL;
    }
    memset(m, 0, sizeof *m); /* also maps every page now, not in a step */
    m->logger = logger;
    m->allocate = allocate;
    m->release = host_has_memory ? host->freeMemory : free;
    m->environment = environment;
    m->name = (const char *)memcpy(m + 1, name, strlen(name) + 1);
    m->type = type;
    engine_attach(&m->engine, PCM_SEGMENTS, m->states, hear, m);
    reset(m);
    return m;
}

void fmi2FreeInstance(fmi2Component c) {
    if (c) ((Instance *)c)->release(c);
}

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean logging_on, size_t count,
                               const fmi2String categories[]) {
    (void)logging_on, (void)count, (void)categories; /* there are no debug messages */
    return c ? fmi2OK : fmi2Error;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_time, fmi2Boolean has_stop, fmi2Real stop_time) {
    /* The XML's tolerance is for a host's own solver. Passing it back is not a choice. */
    const int is_declared = fabs(tolerance / PCM_SOLVER_TOLERANCE - 1) < 1e-6;
    const int is_chosen = has_tolerance && tolerance > 0 && !is_declared;
    ENTER(fmi2SetupExperiment, BEFORE_START);
    m->run.tolerance = is_chosen ? tolerance : PCM_DEFAULT_TOLERANCE;
    m->run.time = start_time;
    m->run.stop_time = has_stop ? stop_time : HUGE_VAL;
    m->fresh = 0;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    ENTER(fmi2EnterInitializationMode, INSTANTIATED);
    m->phase = INITIALIZING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    ENTER(fmi2ExitInitializationMode, INITIALIZING);
    if (m->type == fmi2CoSimulation) return begin(m, STEPPING) ? fmi2OK : fmi2Error;
    if (!ensure_start(m)) return fmi2Error;
    m->phase = OPENING;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    ENTER(fmi2Terminate, STEPPING | EXCHANGING);
    return begin(m, TERMINATED) ? fmi2OK : fmi2Error;
}

fmi2Status fmi2Reset(fmi2Component c) {
    ENTER(fmi2Reset, ANY_PHASE);
    reset(m);
    return fmi2OK;
}
