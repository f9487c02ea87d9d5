/* A store's start and end. */

static void Package_close(void *store) {
    Package_Store *const s = (Package_Store *)store;
    int i;
    if (!s) return;
    if (s->fmu) {
        for (i = 0; i < Package_REMEMBERED; i++) s->fmi.FreeFMUstate(s->fmu, &s->history[i].state);
        s->fmi.FreeFMUstate(s->fmu, &s->at_knot);
        s->fmi.FreeInstance(s->fmu);
    }
    free(s);
}

/* What the ports need between samples, and depends on the parameters alone. */
static void Package_survey(Package_Store *s, double *inputs) {
    double q_air;
    size_t i, c;
    for (c = 0; c < Package_N_CIRCUITS; c++) {
        const Package_Circuit *const at = Package_circuits + c;
        for (i = 0; i < Package_N_DROPS && at->T_in >= 0; i++) {
            inputs[at->m_flow] = pow(2, Package_LEAST_OCTAVE + (double)i / Package_PER_OCTAVE);
            Package_set_inputs(s, inputs);
            s->drops[c][i] = Package_output(s, at->dp);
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

/* The heat between empty and full. `charge` is linear in E_stored, so any little heat shows it. */
static double Package_find_capacity(Package_Store *s, const double *idle_inputs) {
    const double *const before = s->last->outputs, t_out = before[Package_OUT_T_out];
    const double toward_room = t_out > 293 ? -1 : 1; /* K; it stays within any range */
    double inputs[Package_N_INPUTS], duration, heat = 0, charge = 0;
    memcpy(inputs, idle_inputs, sizeof inputs);
#ifdef Package_IN_Q_capacity
    inputs[Package_IN_Q_capacity] = 1e3 * s->nominal_flows[0] * toward_room;
#else
    inputs[Package_IN_T_in] = t_out + toward_room;
#endif
    Package_finish_record(s, inputs);
    for (duration = 1; duration < 1e7 && fabs(charge) < 1e-10; duration *= 100) {
        const Package_Trial after = Package_try(s, duration, Package_IN_m_flow, s->nominal_flows[0]);
        heat = after.outputs[Package_OUT_E_stored] - before[Package_OUT_E_stored];
        charge = after.outputs[Package_OUT_charge] - before[Package_OUT_charge];
    }
    Package_finish_record(s, idle_inputs);
    return heat * charge != 0 ? fabs(heat / charge) : 1; /* too little only means more samples */
}

static void *Package_open(const char *name, const double *parameters, double tolerance,
                          const double *nominal_flows, double period, int is_automatic) {
    Package_Store *const s = (Package_Store *)calloc(1, sizeof *s);
    fmi2CallbackFunctions callbacks = {Package_hear, calloc, free, NULL, NULL};
    double inputs[Package_N_INPUTS];
    size_t i;
    if (!s) ModelicaFormatError("%s: There is no memory for the store.\n", name);
    Package_find_functions(&s->fmi);
    callbacks.componentEnvironment = s;
    memcpy((void *)&s->callbacks, &callbacks, sizeof callbacks);
    snprintf(s->name, sizeof s->name, "%s", name);
    s->fmu = s->fmi.Instantiate(name, fmi2CoSimulation, Package_GUID, "", &s->callbacks, 0, 0);
    if (!s->fmu || s->fmi.SetupExperiment(s->fmu, 1, tolerance, 0, 0, 0) > fmi2Warning ||
        Package_set(s, Package_parameters, Package_COUNT(Package_parameters), parameters) >
            fmi2Warning ||
        s->fmi.EnterInitializationMode(s->fmu) > fmi2Warning ||
        s->fmi.ExitInitializationMode(s->fmu) > fmi2Warning) {
        char error[sizeof s->error];
        strcpy(error, s->error);
        Package_close(s);
        ModelicaFormatError("%s: %s\n", name, error);
    }
    if (!(period > 0)) {
        Package_close(s);
        ModelicaFormatError("%s: samplePeriod must be positive.\n", name);
    }
    s->period = period;
    s->is_automatic = is_automatic;
    memcpy(s->nominal_flows, nominal_flows, sizeof s->nominal_flows);
    for (i = 0; i < Package_N_INPUTS; i++) /* with no set point, there is no bypass */
        inputs[i] = Package_inputs[i].is_optional ? 0 : Package_inputs[i].start;
    Package_survey(s, inputs);
    Package_use(s, s->history);
    Package_finish_record(s, inputs);
    s->capacity = Package_find_capacity(s, inputs);
    return s;
}

static double Package_capacity(void *store) { return ((const Package_Store *)store)->capacity; }

static void Package_read(void *store, double *outputs) {
    const Package_Sample *const last = ((const Package_Store *)store)->last;
    memcpy(outputs, last->outputs, sizeof last->outputs);
}
