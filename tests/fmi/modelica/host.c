/* Stands in for a Modelica tool. Each pair of arguments is a sample: the index of the earlier one
 * that it follows, from 0 for the start, and the inlet for the next minute. Prints the last SOC. */
#include "PcmMovingBoundary.h"

void ModelicaFormatError(const char *format, ...) {
    fputs(format, stderr);
    exit(1);
}

void ModelicaFormatWarning(const char *format, ...) { fputs(format, stderr); }

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* What the tool keeps, and would save and restore. */
static struct {
    int number;
    double time, outputs[COUNT(PcmMovingBoundary_outputs)];
} samples[1000];

int main(int argc, char **argv) {
    const double flow = 0.1, air = 291.15, cp_fluid = 3400, minute = 60;
    double parameters[COUNT(PcmMovingBoundary_parameters)];
    void *store;
    int i;
    for (i = 0; i < (int)COUNT(parameters); i++)
        parameters[i] = PcmMovingBoundary_parameters[i].start;
    store = PcmMovingBoundary_open("store", parameters, 1e-4, &flow, minute, 0);
    PcmMovingBoundary_read(store, samples[0].outputs);
    for (i = 1; 2 * i < argc; i++) {
        const int from = atoi(argv[2 * i - 1]);
        double sums[5] = {0}, now[3], horizon, weights[3], lows[3], highs[3];
        now[0] = atof(argv[2 * i]);
        now[1] = flow;
        now[2] = air;
        sums[0] = flow * minute;
        sums[1] = flow * minute * now[0];
        sums[4] = air * minute;
        samples[i].time = samples[from].time + minute;
        samples[i].number = PcmMovingBoundary_step(
            store, samples[from].number, samples[from].outputs[PcmMovingBoundary_OUT_E_stored],
            samples[i].time, sums, now, &cp_fluid, samples[i].outputs, &horizon, weights, lows, highs);
    }
    printf("%.17g\n", samples[i - 1].outputs[PcmMovingBoundary_OUT_SOC]);
    PcmMovingBoundary_close(store);
    return 0;
}
