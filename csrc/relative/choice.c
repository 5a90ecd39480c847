/* One steady choice among several sensors of a kind. */

enum { FEWEST_RECORDS = 3 }; /* so that one corrupt timestamp cannot pass for a long wait */

static rfc_candidate *find_candidate(rfc_choice *choice, rfc_source source)
{
    for (size_t i = 0; i < choice->count; i++) {
        if (choice->waiting[i].source == source) {
            return &choice->waiting[i];
        }
    }
    return NULL;
}

/* Where there is no room, the one that has been heard least gives way. */
static rfc_candidate *add_candidate(rfc_choice *choice, double t, rfc_source source)
{
    size_t place = 0;
    if (choice->count < ROOM_IN(choice->waiting)) {
        place = choice->count++;
    } else {
        for (size_t i = 1; i < choice->count; i++) {
            place = choice->waiting[i].records < choice->waiting[place].records ? i : place;
        }
    }
    choice->waiting[place] = (rfc_candidate){.source = source, .since_t = t};
    return &choice->waiting[place];
}

bool rfc_choice_accept(rfc_choice *choice, double patience_s, double t, rfc_source source, bool working)
{
    if (source == choice->current) {
        choice->count = working ? 0 : choice->count;
        return true;
    }
    rfc_candidate *candidate = find_candidate(choice, source);
    if (!working) {
        if (candidate != NULL) {
            *candidate = choice->waiting[--choice->count];
        }
        return false;
    }
    candidate = candidate != NULL ? candidate : add_candidate(choice, t, source);
    const bool has_waited = t - candidate->since_t >= patience_s && candidate->records >= FEWEST_RECORDS;
    if (has_waited || (source | UINT64_C(1) << RFC_STAND_IN_BIT) == choice->current) {
        choice->current = source;
        choice->count = 0;
        return true;
    }
    candidate->since_t = t < candidate->since_t ? t : candidate->since_t;
    candidate->records++;
    return false;
}
