/* What the heater's port needs to know of the heated wall. */

/* The rise of the wall for each further watt that is held for `duration`. At the edge of a phase
 * change it differs up and down, and the larger keeps the port stable. */
static double Package_wall_resistance(void *store, double duration, double step) {
    Package_Store *const s = (Package_Store *)store;
    const double held = Package_held(s, duration)->wall;
    double resistance = s->last->heater.resistance > 0 ? s->last->heater.resistance : step;
    int attempt;
    for (attempt = 0; attempt < 12; attempt++) { /* until the nudge moves it by about `step` */
        const double nudge = step / resistance;
        const double up = Package_try(s, duration, Package_IN_Q_heater, nudge).wall;
        const double down = Package_try(s, duration, Package_IN_Q_heater, -nudge).wall;
        const double moved = fmax(up - held, held - down) / step;
        resistance *= fmax(moved, 0.01);
        if (moved > 0.3 && moved < 3) break;
    }
    return s->last->heater.resistance = resistance;
}

/* Heat that is spread evenly is wrong for a source whose temperature lies within the wall's, since
 * that would heat one part and cool another. Three samples on one falling line of the port's
 * temperature against its heat flow show a fixed temperature behind a resistance. */
static void Package_watch_source(Package_Store *s, double t_port, Package_Wall wall) {
    Package_HeaterPort *const port = &s->last->heater;
    const double margin = 1, least_change = 1e-6; /* K */
    const double q_port = s->last->inputs[Package_IN_Q_heater], change = q_port - port->q_before;
    const double earlier = port->source_resistance, slack = 1e-4 * port->resistance;
    double t_source;
    if (port->has_warned || fabs(change) * port->resistance < least_change) return;
    port->source_resistance = (port->t_before - t_port) / change;
    port->t_before = t_port;
    port->q_before = q_port;
    if (earlier < -slack || fabs(port->source_resistance - earlier) > 1e-4 * earlier + slack) return;
    t_source = t_port + earlier * q_port;
    if (t_source < wall.coldest + margin || t_source > wall.hottest - margin) return;
    port->has_warned = 1;
    ModelicaFormatWarning(
        "%s: heaterPort spreads its heat evenly along the store, which is wrong for a source at one"
        " temperature. After %.6g s the source is at %.1f K, but the wall runs from %.1f K to %.1f"
        " K. Connect such a source to heatPort, in the air's place, where each segment takes its"
        " own heat.\n",
        s->name, s->last->elapsed, t_source, wall.coldest, wall.hottest);
}

/* The wall at the end of the coming sample. The sample is cut short, to `horizon`, so that the
 * wall moves by no more than `step` in it. */
static void Package_plan_heater(void *store, double longest, double shortest, double step,
                                double t_port, double *t_wall, double *resistance,
                                double *horizon) {
    Package_Store *const s = (Package_Store *)store;
    const Package_Wall now = Package_wall(s);
    double moved;
    do {
        *horizon = fmin(fmax(s->last->heater.horizon, shortest), longest);
        *t_wall = Package_held(s, *horizon)->wall;
        /* Over a long sample the wall's course is far from straight, so it may move less. */
        moved = fabs(*t_wall - now.mean) / (*horizon > s->period ? step / 4 : step);
        s->last->heater.horizon = *horizon * 0.7 / fmax(moved, 0.07); /* at most ten times as long */
    } while (moved > 1 && *horizon > shortest);
    *resistance = Package_wall_resistance(s, *horizon, step);
    Package_watch_source(s, t_port, now);
}
