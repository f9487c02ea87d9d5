/* careless_host GUID RESOURCES BINARY...: a thread for each binary, all starting at once.
 * Each reuses the memory of its callbacks, makes a bad step and a good one, and prints the
 * message and SOC. Nothing is freed or unloaded before the exit. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <locale.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2FunctionTypes.h"

#define LOAD(name)                   \
    name##TYPE *name;                \
    address = dlsym(library, #name); \
    memcpy(&name, &address, sizeof name)
#define CHECK(is_true) if (!(is_true)) puts("failed: " #is_true), exit(3)

static const char *guid, *resources;
static pthread_barrier_t together;

static void logger(fmi2ComponentEnvironment said, fmi2String name, fmi2Status status,
                   fmi2String category, fmi2String format, ...) {
    va_list values;
    CHECK(strcmp(name, "caf\xe9") == 0 && status == fmi2Error);
    CHECK(strcmp(category, "logStatusError") == 0);
    va_start(values, format);
    vsnprintf(said, 500, format, values);
    va_end(values);
}

static void *live(void *binary) {
    char said[500] = "", name[] = "caf\xe9"; /* Latin-1 */
    fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, said};
    const fmi2ValueReference inlet = 0, soc = 10;
    double value = -18;
    void *address, *const library = dlopen(binary, RTLD_NOW | RTLD_DEEPBIND);
    CHECK(library);
    LOAD(fmi2Instantiate);
    LOAD(fmi2EnterInitializationMode);
    LOAD(fmi2ExitInitializationMode);
    LOAD(fmi2SetReal);
    LOAD(fmi2DoStep);
    LOAD(fmi2GetReal);

    pthread_barrier_wait(&together);
    const fmi2Component c = fmi2Instantiate(name, fmi2CoSimulation, guid, resources, &callbacks, 0, 0);
    CHECK(c);
    memset(&callbacks, 0xff, sizeof callbacks);
    memset(name, 'x', sizeof name);
    CHECK(fmi2EnterInitializationMode(c) == fmi2OK && fmi2ExitInitializationMode(c) == fmi2OK);
    CHECK(fmi2SetReal(c, &inlet, 1, &value) == fmi2OK && fmi2DoStep(c, 0, 600, 1) == fmi2Error);
    value = 255.15;
    CHECK(fmi2SetReal(c, &inlet, 1, &value) == fmi2OK && fmi2DoStep(c, 0, 600, 1) == fmi2OK);
    CHECK(fmi2GetReal(c, &soc, 1, &value) == fmi2OK);
    printf("%.17g %s\n", value, said);
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t threads[16];
    const int count = argc - 3;
    guid = argv[1], resources = argv[2];
    signal(SIGINT, SIG_DFL);
    pthread_barrier_init(&together, NULL, (unsigned)count);
    for (int i = 0; i < count; i++) pthread_create(&threads[i], NULL, live, argv[3 + i]);
    for (int i = 0; i < count; i++) pthread_join(threads[i], NULL);
    CHECK(signal(SIGINT, SIG_DFL) == SIG_DFL);
    CHECK(strcmp(setlocale(LC_CTYPE, NULL), "C") == 0);
    return 0;
}
