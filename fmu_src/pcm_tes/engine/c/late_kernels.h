
/* Stand-ins for kernels that are compiled only when a run first calls them. It follows rows.h. */

/* `constants` leads back to the engine. If the kernel cannot be had, the caller stops the run. */
static PCM_PIECE Kernel fetched(const double *constants, const char *name, int is_draft) {
    const Engine *const e = (const Engine *)((const char *)constants - offsetof(Engine, constants));
    return ((const Watch *)e->context)->fetch(name, is_draft);
}

/* The first `drafts` calls go to an unoptimised copy. All engines share the statics, on any thread. */
#define PCM_STAND_IN(name, drafts, signature, ...) \
    void kernel_##name signature { \
        static Kernel known[2]; \
        static int calls; \
        const int is_draft = drafts && __atomic_load_n(&calls, __ATOMIC_RELAXED) < drafts; \
        Kernel kernel = __atomic_load_n(known + is_draft, __ATOMIC_ACQUIRE); \
        if (!kernel) { \
            if (!(kernel = fetched(c - PCM_AT_##name, #name, is_draft))) return; \
            __atomic_store_n(known + is_draft, kernel, __ATOMIC_RELEASE); \
        } \
        if (is_draft) __atomic_fetch_add(&calls, 1, __ATOMIC_RELAXED); \
        ((void(*) signature)kernel)(c, __VA_ARGS__); \
    }

