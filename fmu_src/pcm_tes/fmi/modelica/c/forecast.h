/* The outputs between two automatic samples. */

/* A parabola through three knots, kept between them. Straight lines would have sharper corners,
 * and each corner costs the tool's solver steps. */
static double Package_interpolate(const Package_Forecast *forecast, size_t output, double time) {
    double first, middle, last, x, value;
    int k = 0;
    while (k + 1 < forecast->n_knots && forecast->times[k + 2] <= time) k += 2;
    first = forecast->outputs[k][output];
    if (k + 1 == forecast->n_knots) return first;
    middle = forecast->outputs[k + 1][output];
    last = forecast->outputs[k + 2][output];
    x = fmax(time - forecast->times[k], 0) / (forecast->times[k + 2] - forecast->times[k]);
    value = first + x * (last - first) + 2 * x * (1 - x) * ((middle - first) + (middle - last));
    return fmin(fmax(value, fmin(first, fmin(middle, last))), fmax(first, fmax(middle, last)));
}

/* An output at `time` after the sample that `number` and `e_stored` name. */
static double Package_forecast(void *store, int number, double e_stored, int output, double time) {
    const Package_Record *const record = Package_recall((Package_Store *)store, number, e_stored);
    return Package_interpolate(&record->forecast, (size_t)output, time);
}

/* How far the middle of three knots lies off the line through the others. 1 is just good enough. */
static double Package_bend(const double *first, const double *middle, const double *last) {
    const double in_kelvin = 0.025, as_share = 4e-4;
    double bend = 0;
    size_t i;
    for (i = 0; i < Package_N_OUTPUTS; i++) {
        /* The middle of an S-shaped front lies on the line, so a large change counts too. */
        const double rise = fabs(last[i] - first[i]);
        const double off = fabs(middle[i] - (first[i] + last[i]) / 2);
        if (Package_has_unit(Package_outputs + i, "K"))
            bend = fmax(bend, fmax(off, rise / 80) / in_kelvin);
        if (i == Package_OUT_SOC || i == Package_OUT_charge) bend = fmax(bend, off / as_share);
    }
    return bend;
}

/* Run ahead for about `wished` seconds, in pairs of knots, and leave the store as it was. Returns
 * when the next sample is due: at the last knot, or where `mode` changes, since that only holds. */
static double Package_look_ahead(Package_Store *s, double wished) {
    Package_Forecast *const forecast = &s->record->forecast;
    const double shortest = s->period / 32;
    double step = wished / 4, time = 0, due = HUGE_VAL;
    s->is_trying = 1;
    while (time < wished && forecast->n_knots < Package_MOST_KNOTS) {
        const int k = forecast->n_knots;
        const double *const first = forecast->outputs[k - 1];
        double *const middle = forecast->outputs[k], *const last = forecast->outputs[k + 1], bend;
        int changes_mode;
        Package_require(s, s->fmi.GetFMUstate(s->fmu, &s->at_knot));
        Package_do_step(s, time, step);
        Package_get_outputs(s, middle);
        Package_do_step(s, time + step, step);
        Package_get_outputs(s, last);
        bend = Package_bend(first, middle, last);
        changes_mode = due > time && last[Package_OUT_mode] != first[Package_OUT_mode];
        if ((bend > 1.5 && step > shortest) || (changes_mode && step > s->period / 2)) {
            Package_require(s, s->fmi.SetFMUstate(s->fmu, s->at_knot));
            step = fmax(step / 3, shortest);
            continue;
        }
        forecast->times[k] = time + step;
        forecast->times[k + 1] = time += 2 * step;
        forecast->n_knots += 2;
        if (changes_mode) due = time;
        step = fmin(step * 0.8 / sqrt(fmax(bend, 0.04)), (wished - time) / 2);
        step = fmax(step, shortest);
    }
    s->is_trying = 0;
    Package_require(s, s->fmi.SetFMUstate(s->fmu, s->record->state));
    return fmin(fmax(due, s->period), time);
}
