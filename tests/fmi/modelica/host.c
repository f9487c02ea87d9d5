/* Stands in for a Modelica tool: freezes the store for 600 s, and prints SOC. */
#include "PcmMovingBoundary.h"

void ModelicaFormatError(const char *format, ...) {
    fputs(format, stderr);
    exit(1);
}

void ModelicaFormatWarning(const char *format, ...) { fputs(format, stderr); }

#define COUNT(array) (sizeof(array) / sizeof *(array))

int main(void) {
    const double sums[] = {60, 60 * 255.15, 0, 0, 600 * 291.15}, now[] = {255.15, 0.1, 291.15};
    double parameters[COUNT(PcmMovingBoundary_parameters)], outputs[COUNT(PcmMovingBoundary_outputs)];
    for (size_t i = 0; i < COUNT(parameters); i++)
        parameters[i] = PcmMovingBoundary_parameters[i].start;
    const double least_flow = 1e-8;
    void *store = PcmMovingBoundary_open("store", parameters, 1e-4, &least_flow);
    /* A tool may evaluate a when-clause twice. */
    for (int i = 0; i < 2; i++) PcmMovingBoundary_step(store, 600, sums, now, outputs);
    printf("%.17g\n", outputs[PcmMovingBoundary_OUT_SOC]);
    PcmMovingBoundary_close(store);
    return 0;
}
