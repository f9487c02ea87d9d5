/* The recent samples, for a host that goes back in time.
 * The Modelica tool saves and restores only its own variables. Two of those name a sample: its
 * number, and its E_stored, which tells it from the same number in another run. */

static Package_Record *Package_recall(Package_Store *s, int number, double e_stored) {
    Package_Record *const record = s->history + (unsigned)number % Package_REMEMBERED;
    const Package_Sample *const sample = &record->sample;
    if (!record->state || sample->number != number ||
        sample->outputs[Package_OUT_E_stored] != e_stored)
        ModelicaFormatError(
            "%s: The model's variables are from a sample that this store does not remember. It can"
            " go back within its own last %d samples. It cannot restart from a result file, or"
            " from a state that another run saved. Simulate from the start.\n",
            s->name, Package_REMEMBERED);
    return record;
}

static void Package_use(Package_Store *s, Package_Record *record) {
    s->record = record;
    s->last = &record->sample;
    s->held.duration = 0;
}

static void Package_go_back_to(Package_Store *s, Package_Record *record) {
    if (record != s->record) Package_require(s, s->fmi.SetFMUstate(s->fmu, record->state));
    Package_use(s, record);
}

/* The next sample starts as a copy of the last, and takes the oldest one's place. */
static void Package_begin_record(Package_Store *s) {
    Package_Record *const record = s->history + ++s->newest_number % Package_REMEMBERED;
    record->sample = *s->last;
    record->sample.number = s->newest_number;
    Package_use(s, record);
}

/* Note the store as it is now. Until there is a forecast, its outputs hold. */
static void Package_finish_record(Package_Store *s, const double *inputs) {
    Package_Forecast *const forecast = &s->record->forecast;
    memcpy(s->last->inputs, inputs, sizeof s->last->inputs);
    Package_set_inputs(s, inputs);
    Package_get_outputs(s, s->last->outputs);
    Package_require(s, s->fmi.GetFMUstate(s->fmu, &s->record->state));
    memcpy(forecast->outputs[0], s->last->outputs, sizeof s->last->outputs);
    forecast->n_knots = 1;
}

/* Passes `duration` on, if the tool's `capacity` is still what it got at the start. */
static double Package_checked(void *store, double capacity, double duration) {
    const Package_Store *const s = (const Package_Store *)store;
    if (capacity != s->capacity)
        ModelicaFormatError(
            "%s: The model's variables do not belong to this run. Restarting from a result file is"
            " not supported, and neither is restoring a saved state in an FMU that OpenModelica"
            " 1.27 exported. Simulate from the start.\n",
            s->name);
    return duration;
}
