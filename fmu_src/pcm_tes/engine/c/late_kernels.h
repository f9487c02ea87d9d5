
/* Stand-ins for kernels that are compiled only when a run first calls them. It follows rows.h. */

/* `constants` leads back to the engine. If the kernel cannot be had, the caller stops the run. */
static PCM_PIECE Kernel fetched(const double *constants, const char *name) {
    const Engine *const e = (const Engine *)((const char *)constants - offsetof(Engine, constants));
    return ((const Watch *)e->context)->fetch(name);
}

/* All engines share `known`, on any thread. */
#define PCM_STAND_IN(name, signature, ...) \
    void kernel_##name signature { \
        static Kernel known; \
        Kernel kernel = __atomic_load_n(&known, __ATOMIC_ACQUIRE); \
        if (!kernel) { \
            if (!(kernel = fetched(c - PCM_AT_##name, #name))) return; \
            __atomic_store_n(&known, kernel, __ATOMIC_RELEASE); \
        } \
        ((void(*) signature)kernel)(c, __VA_ARGS__); \
    }

