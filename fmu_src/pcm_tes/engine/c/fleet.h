/* Many stores in one call. Each thread has one engine, which steps one member after another.
 * A step only reads the members' states, and writes the new ones elsewhere, so that the caller can
 * take all of them or none. The caller owns all memory and all threads. */

/* A member's state is its segments, as the engine keeps them, and then this. See fleet.py. */
typedef struct {
    double ledger[PCM_N_LEDGER], was_cut, time, inputs[PCM_N_INPUTS];
} Tail;

/* What follows from a member's parameters. */
typedef struct {
    double max_substeps, constants[PCM_N_CONSTANTS];
} Tuning;

/* One step of all members, which the threads share. */
typedef struct {
    size_t count, width;  /* of the members, and of a state in doubles */
    size_t batch, next;   /* a thread claims `batch` members at a time, from `next` on */
    size_t shared;        /* helpers leave the members from here on to the first worker */
    size_t substeps;      /* of all members so far */
    size_t given;         /* a bit for each input that is new; the others hold */
    size_t is_alike;      /* whether all members share the first tuning */
    const Tuning *tunings;
    const double *values; /* `count` for each input, and then for the duration */
    double *before, *after, *outputs;
} Job;

typedef struct {
    size_t member, end;        /* what is left of its batch */
    size_t substeps, patience; /* in this call; it gives up after `patience` of them */
    double *idle;
    int has_warned, has_failed;
    char said[4000]; /* a line for each message */
    Engine engine;
} Worker;

enum { DONE, WARNED, FAILED, UNFINISHED };

#define PCM_DOUBLES_IN(type) ((sizeof(type) + sizeof(double) - 1) / sizeof(double))

static void note_message(void *context, int is_error, const char *text) {
    Worker *const w = (Worker *)context;
    const size_t used = is_error ? 0 : strlen(w->said);
    snprintf(w->said + used, sizeof w->said - used, "%s\n", text);
    w->has_warned |= !is_error;
    w->has_failed |= is_error;
}

static void forget_messages(Worker *w) { w->said[0] = 0, w->has_warned = w->has_failed = 0; }

static void count_substep(Engine *e, const double *inputs, double *x, const double *ledger,
                          double remaining) {
    Worker *const w = (Worker *)e->context;
    (void)inputs, (void)x, (void)ledger, (void)remaining;
    if (++w->substeps == w->patience) e->must_stop = 1;
}

/* These three are in doubles. */
PCM_EXPORT size_t pcm_worker_size(size_t segments) {
    return PCM_DOUBLES_IN(Worker) + PCM_MEMORY(segments);
}

PCM_EXPORT size_t pcm_tuning_size(void) { return PCM_DOUBLES_IN(Tuning); }

PCM_EXPORT size_t pcm_segments_size(const Worker *w) { return state_size(&w->engine); }

/* `w` holds pcm_worker_size(segments) zeros. */
PCM_EXPORT void pcm_open_worker(Worker *w, size_t segments, double tolerance) {
    engine_attach(&w->engine, segments, (double *)w + PCM_DOUBLES_IN(Worker), note_message, w);
    w->engine.tolerance = tolerance;
    w->engine.after_substep = count_substep;
    w->idle = w->engine.spare[1];
}

/* From the segments one after another, to the order in which the engine keeps their values. */
PCM_EXPORT void pcm_arrange(const Worker *w, const double *segments, double *state) {
    for (size_t k = 0; k < w->engine.segments; k++)
        store_segment(&w->engine, state, k, segments + k * PCM_N_X);
}

/* Check a member's settings, and give its tuning and its first state. */
PCM_EXPORT int pcm_start_member(Worker *w, const double *settings, Tuning *tuning, double *state) {
    Engine *const e = &w->engine;
    Tail *const tail = (Tail *)(state + state_size(e));
    forget_messages(w);
    e->x = state;
    if (!engine_start(e, settings, e->tolerance)) return FAILED;
    engine_opening_warnings(e);
    tuning->max_substeps = e->max_substeps;
    memcpy(tuning->constants, e->constants, sizeof tuning->constants);
    memcpy(tail->ledger, e->ledger, sizeof tail->ledger);
    memcpy(tail->inputs, settings, sizeof tail->inputs);
    tail->was_cut = tail->time = 0;
    return w->has_warned ? WARNED : DONE;
}

static int step_member(Worker *w, const Job *job) {
    Engine *const e = &w->engine;
    const size_t member = w->member, size = state_size(e);
    double *const before = job->before + member * job->width;
    double *const after = job->after + member * job->width;
    const Tail *const old = (const Tail *)(before + size);
    Tail *const tail = (Tail *)(after + size);
    const double *const values = job->values + member;
    const double duration = values[PCM_N_INPUTS * job->count];

    for (size_t i = 0; i < PCM_N_INPUTS; i++)
        tail->inputs[i] = job->given >> i & 1 ? values[i * job->count] : old->inputs[i];
    memcpy(e->ledger, old->ledger, sizeof old->ledger);
    e->was_cut = old->was_cut != 0;
    e->x = before;
    e->spare[0] = after; /* so that a step of one substep copies nothing */
    e->spare[1] = w->idle;
    if (!engine_advance(e, duration, tail->inputs)) return 0;
    if (e->x != after) memcpy(after, e->x, size * sizeof *after);
    memcpy(tail->ledger, e->ledger, sizeof tail->ledger);
    tail->was_cut = e->was_cut;
    tail->time = old->time + duration;
    sequence_outputs(e, tail->inputs, e->ledger, after, job->outputs + member * PCM_N_OUTPUTS);
    return 1;
}

static int has_a_member(Worker *w, Job *job, int is_helper) {
    if (w->member < w->end) return 1;
    if (is_helper && __atomic_load_n(&job->next, __ATOMIC_RELAXED) >= job->shared) return 0;
    const size_t first = __atomic_fetch_add(&job->next, job->batch, __ATOMIC_RELAXED);
    if (first >= job->count) return 0;
    w->member = first;
    w->end = first + job->batch < job->count ? first + job->batch : job->count;
    return 1;
}

/* Step members until none is left. With a `patience` of 0 there is no limit. After UNFINISHED,
 * the next call starts that member's step anew.
 * Batches are claimed in order and are worked through, so the first member to fail is found. */
PCM_EXPORT int pcm_step_members(Worker *w, Job *job, size_t patience, int is_helper) {
    Engine *const e = &w->engine;
    const Tuning *loaded = NULL;
    w->substeps = 0;
    w->patience = patience;
    for (; has_a_member(w, job, is_helper); w->member++) {
        const Tuning *const tuning = job->tunings + (job->is_alike ? 0 : w->member);
        if (tuning != loaded) {
            memcpy(e->constants, tuning->constants, sizeof tuning->constants);
            e->max_substeps = tuning->max_substeps;
            loaded = tuning;
        }
        if (!step_member(w, job)) break;
    }
    __atomic_fetch_add(&job->substeps, w->substeps, __ATOMIC_RELAXED);
    if (patience) e->must_stop = 0;
    if (w->has_failed) {
        __atomic_store_n(&job->next, job->count, __ATOMIC_RELAXED);
        return FAILED;
    }
    if (w->member < w->end) return UNFINISHED;
    const int status = w->has_warned ? WARNED : DONE;
    forget_messages(w);
    return status;
}

PCM_EXPORT void pcm_stop_worker(Worker *w) { w->engine.must_stop = 1; }

PCM_EXPORT size_t pcm_current_member(const Worker *w) { return w->member; }

PCM_EXPORT const char *pcm_said(const Worker *w) { return w->said; }
