/* The course of the inputs between two samples, from their integrals and their ends. */

/* An input over a sample: one value, and then another. */
typedef struct {
    double turn; /* the share of the sample that the first takes */
    double before, after;
} Package_Course;

static Package_Course Package_course(double turn, double before, double after) {
    Package_Course course;
    course.turn = turn;
    course.before = before;
    course.after = after;
    return course;
}

static Package_Course Package_level(double value) { return Package_course(1, value, value); }

/* One jump from `first` to `last` that has this mean, if there is one. So a late change does not
 * spread back over a long sample. A period that the user gives takes plain means. */
static Package_Course Package_jump(const Package_Store *s, double first, double mean, double last) {
    const double turn = first != last ? (last - mean) / (last - first) : 0;
    if (!s->is_automatic || turn < 1e-9 || turn > 1 - 1e-9) return Package_level(mean);
    return Package_course(turn, first, last);
}

static Package_Course Package_signal(const Package_Store *s, size_t i, double mean, double last) {
    const double first = s->last->inputs[i], set = fmax(first, last);
    Package_Course course = Package_jump(s, first, mean, last);
    /* In automatic mode a pulse starts a sample, so it belongs to the next. */
    if (Package_inputs[i].type != 'R') return Package_level(s->is_automatic ? first : last);
    /* Where 0 means unset, the mean of set and unset is neither. */
    if (Package_inputs[i].is_optional && course.turn == 1 && !(first > 0 && last > 0))
        course = Package_level(mean > set / 2 ? set : 0);
    return course;
}

/* The share of the sample in which `share` of the mass passes. */
static double Package_time_of_mass(Package_Course flow, double mean, double share) {
    const double early = flow.turn * flow.before / mean;
    if (share >= 1 || flow.turn == 1) return share;
    if (share < early) return flow.turn * share / early;
    return flow.turn + (1 - flow.turn) * (share - early) / (1 - early);
}

/* `sums` are the integrals of the forward flow and of that times T_in, then of the backward ones.
 * If the flow turned, each direction gets its share of the time: the old one first. */
static void Package_circuit(Package_Store *s, size_t c, const double *sums, double duration,
                            const double *now, Package_Course *courses) {
    const Package_Circuit *const at = Package_circuits + c;
    const double *const then = s->last->inputs, least = Package_least_flow(s, c);
    int *const is_reversed = &s->last->streams[c].is_reversed;
    const double *const old = sums + 2 * *is_reversed, *const other = sums + 2 * !*is_reversed;
    const double old_mass = old[0] > least * duration ? old[0] : 0;
    const double other_mass = other[0] > least * duration ? other[0] : 0;
    const double mass = old_mass + other_mass, speed = (*is_reversed ? -mass : mass) / duration;
    Package_Course flow, inlet;
    if (mass == 0) {
        flow = Package_level(0);
        inlet = Package_level(at->T_in < 0 ? 0 : now[at->T_in]);
    } else if (old_mass > 0 && other_mass > 0) {
        flow = Package_course(old_mass / mass, speed, -speed);
        inlet = Package_course(flow.turn, old[1] / old_mass, other[1] / other_mass);
    } else {
        const double mean = old_mass > 0 ? speed : -speed, way = mean > 0 ? 1 : -1;
        const double first = way * then[at->m_flow], last = way * now[at->m_flow];
        flow = Package_jump(s, way * fmax(first, 0), mean, way * fmax(last, 0));
        inlet = Package_level((old_mass > 0 ? old[1] : other[1]) / mass);
        if (at->T_in >= 0 && first > least && last > least) { /* else an end's T_in means nothing */
            inlet = Package_jump(s, then[at->T_in], inlet.before, now[at->T_in]);
            inlet.turn = Package_time_of_mass(flow, mean, inlet.turn);
        }
    }
    if (other_mass > 0) *is_reversed = !*is_reversed;
    courses[at->m_flow] = flow;
    if (at->T_in >= 0) courses[at->T_in] = inlet;
}

/* Each circuit has four `sums`. Then T_air and each input after it has one. */
static void Package_advance(Package_Store *s, double duration, const double *sums,
                            const double *now) {
    Package_Course courses[Package_N_INPUTS];
    double inputs[Package_N_INPUTS], done, until;
    size_t i;
    for (i = 0; i < Package_N_CIRCUITS; i++, sums += 4)
        Package_circuit(s, i, sums, duration, now, courses);
    for (i = Package_IN_T_air; i < Package_N_INPUTS; i++, sums++)
        courses[i] = Package_signal(s, i, *sums / duration, now[i]);
    for (done = 0; done < 1; done = until) { /* from one turn to the next */
        until = 1;
        for (i = 0; i < Package_N_INPUTS; i++) {
            const int has_turned = done >= courses[i].turn;
            if (!has_turned) until = fmin(until, courses[i].turn);
            inputs[i] = has_turned ? courses[i].after : courses[i].before;
        }
        Package_set_inputs(s, inputs);
        Package_do_step(s, done * duration, (until - done) * duration);
    }
}
