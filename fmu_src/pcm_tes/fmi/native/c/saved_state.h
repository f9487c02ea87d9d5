/* Saved and serialized state. Its bytes are the same on every little-endian platform. */

typedef struct {
    char guid[40];
    double type, phase, was_cut;
    Run run;
    double settings[PCM_N_SETTINGS], ledger[PCM_N_LEDGER], x[PCM_SEGMENTS * PCM_N_X];
} SavedState;

typedef struct {
    unsigned char forward[4], backward[4];
} Checksum;
#define PCM_SERIALIZED_SIZE (sizeof(SavedState) + sizeof(Checksum))

/* FNV-1a in 32 bits, once from each end: C89 has no type that is sure to hold 64. */
static Checksum checksum_of(const fmi2Byte *bytes) {
    unsigned long forward = 2166136261UL, backward = forward;
    Checksum sum;
    size_t i;
    for (i = 0; i < sizeof(SavedState); i++) {
        forward = (forward ^ (unsigned char)bytes[i]) * 16777619UL;
        backward = (backward ^ (unsigned char)bytes[sizeof(SavedState) - 1 - i]) * 16777619UL;
    }
    for (i = 0; i < 4; i++) {
        sum.forward[i] = (unsigned char)(forward >> 8 * i);
        sum.backward[i] = (unsigned char)(backward >> 8 * i);
    }
    return sum;
}

static int is_ours(Instance *m, const void *state) {
    if (state && memcmp(state, PCM_GUID, sizeof PCM_GUID) == 0) return 1;
    refuse(m, PCM_FOREIGN_STATE);
    return 0;
}

static SavedState *new_state(Instance *m) {
    SavedState *const saved = (SavedState *)m->allocate(1, sizeof *saved);
    if (!saved) refuse(m, "There is no memory for the saved state.");
    return saved;
}

/* A state that the host passes back is reused, so a rig can save without allocating. */
fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    SavedState *saved;
    ENTER(fmi2GetFMUstate, ANY_PHASE);
    if (!is_given(m, state, 1) || (*state && !is_ours(m, *state))) return fmi2Error;
    saved = *state ? (SavedState *)*state : new_state(m);
    if (!saved) return fmi2Error;
    memset(saved, 0, sizeof *saved);
    memcpy(saved->guid, PCM_GUID, sizeof PCM_GUID);
    saved->type = m->type;
    saved->phase = m->phase;
    saved->run = m->run;
    memcpy(saved->settings, m->settings, sizeof saved->settings);
    if (!(m->phase & FOLLOWING_PARAMETERS)) {
        saved->was_cut = m->engine.was_cut;
        engine_save(&m->engine, saved->ledger, saved->x);
    }
    *state = saved;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    const SavedState *const saved = (const SavedState *)state;
    Phase phase;
    ENTER(fmi2SetFMUstate, ANY_PHASE);
    if (!is_ours(m, state)) return fmi2Error;
    if (saved->type != m->type)
        return refuse(m, "The saved state comes from this FMU's other interface.");
    phase = (Phase)(int)saved->phase;
    if (phase & FOLLOWING_PARAMETERS) {
        m->fresh = 0;
    } else {
        const size_t bytes = PCM_N_PARAMETERS * sizeof *m->settings;
        const int is_set_up = m->fresh & HAS_START &&
                              !memcmp(m->settings + PCM_N_INPUTS, saved->settings + PCM_N_INPUTS, bytes);
        if (!is_set_up) engine_tune(&m->engine, saved->settings);
        m->engine.tolerance = saved->run.tolerance;
        engine_restore(&m->engine, saved->ledger, saved->x, saved->was_cut != 0);
        m->fresh = HAS_START;
    }
    m->phase = phase;
    m->run = saved->run;
    memcpy(m->settings, saved->settings, sizeof saved->settings);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    ENTER(fmi2FreeFMUstate, ANY_PHASE);
    if (!state || !*state) return fmi2OK;
    if (!is_ours(m, *state)) return fmi2Error;
    m->release(*state);
    *state = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    ENTER(fmi2SerializedFMUstateSize, ANY_PHASE);
    if (!is_given(m, size, 1) || !is_ours(m, state)) return fmi2Error;
    *size = PCM_SERIALIZED_SIZE;
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[],
                                 size_t size) {
    Checksum sum;
    ENTER(fmi2SerializeFMUstate, ANY_PHASE);
    if (!is_given(m, bytes, 1) || !is_ours(m, state)) return fmi2Error;
    if (size < PCM_SERIALIZED_SIZE) return refuse(m, "The buffer is too small for the state.");
    memcpy(bytes, state, sizeof(SavedState));
    sum = checksum_of(bytes);
    memcpy(bytes + sizeof(SavedState), &sum, sizeof sum);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state) {
    Checksum sum;
    SavedState *saved;
    ENTER(fmi2DeSerializeFMUstate, ANY_PHASE);
    if (!is_given(m, state, 1)) return fmi2Error;
    if (!is_ours(m, size == PCM_SERIALIZED_SIZE ? bytes : NULL)) return fmi2Error;
    sum = checksum_of(bytes);
    if (memcmp(bytes + sizeof(SavedState), &sum, sizeof sum) != 0)
        return refuse(m, PCM_FOREIGN_STATE);
    saved = new_state(m);
    if (!saved) return fmi2Error;
    *state = memcpy(saved, bytes, sizeof *saved);
    return fmi2OK;
}
