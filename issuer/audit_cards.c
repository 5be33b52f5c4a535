#include "issuer/audit_cards.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    NOTE_MAX = 256,
    STATES_MAX = 256,
    SIGNATURE_SIZE = 16,
};

/* A row, as far as it matters here. Notes sort by the fields in this order. */
struct note {
    char scheme[TG_SCHEME_NAME_SIZE];
    char card[TG_CARD_ID_SIZE];
    /* Zeros, but in the second note of a movable receipt, which sorts beside any copy of it. */
    uint8_t signature[SIGNATURE_SIZE];
    struct tg_turn turn;
    bool in_doubt;
    uint32_t journal;
    int64_t seq;
    int64_t opening, balance;
    char currency[TG_CURRENCY_SIZE];
    int64_t ms; /* when it began; 0 if it is known to precede a pruned row */
};

/* How a card may stand. */
struct state {
    uint32_t counters[TG_SERIES];
    int64_t balance;
};

/* One card. Each open doubt may have happened or not, so it can stand in several ways. */
struct trail {
    struct tg_audit *audit;
    struct note previous;
    struct note last[TG_SERIES]; /* that surely happened; the number is 0 before the first */
    struct state states[STATES_MAX];
    size_t state_count;
};

void tg_audit_find(struct tg_audit *audit, struct tg_finding finding, const char *format, ...)
{
    char detail[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    finding.detail = detail;
    audit->findings[finding.kind]++;
    audit->report(audit->context, &finding);
}

static void put_text(struct tg_writer *out, const char *text, size_t size)
{
    tg_put_span(out, tg_span_of_text(text));
    tg_put_fill(out, 0, size - strlen(text));
}

static enum tg_status add_note(struct tg_sorter *notes, size_t journal, bool outlived,
                               const struct tg_entry *entry, const struct tg_proof *proof,
                               const uint8_t signature[SIGNATURE_SIZE], struct tg_error *error)
{
    uint8_t bytes[NOTE_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    put_text(&out, entry->scheme, sizeof entry->scheme);
    put_text(&out, entry->card, sizeof entry->card);
    tg_put_bytes(&out, signature, SIGNATURE_SIZE);
    tg_put_span(&out, TG_SPAN(proof->turn.chip));
    tg_put_u32(&out, proof->turn.place);
    tg_put_u8(&out, proof->turn.series);
    tg_put_u32(&out, proof->turn.number);
    tg_put_u8(&out, proof->turn.hides_top_ups);
    tg_put_u8(&out, proof->turn.skips);
    tg_put_u8(&out, entry->outcome == TG_IN_DOUBT);
    tg_put_u32(&out, (uint32_t)journal);
    tg_put_i64(&out, entry->seq);
    tg_put_i64(&out, entry->opening);
    tg_put_i64(&out, proof->balance);
    put_text(&out, entry->currency, sizeof entry->currency);
    tg_put_i64(&out, outlived ? 0 : entry->at.time.ms);
    return tg_sorter_add(notes, tg_written(&out), error);
}

static struct note note_of(struct tg_span bytes)
{
    struct tg_reader in = tg_reader_of(bytes);
    struct note note = { 0 };

    tg_get_bytes(&in, note.scheme, sizeof note.scheme);
    tg_get_bytes(&in, note.card, sizeof note.card);
    tg_get_bytes(&in, note.signature, sizeof note.signature);
    tg_get_bytes(&in, note.turn.chip, sizeof note.turn.chip);
    note.turn.place = tg_get_u32(&in);
    note.turn.series = tg_get_u8(&in);
    note.turn.number = tg_get_u32(&in);
    note.turn.hides_top_ups = tg_get_u8(&in);
    note.turn.skips = tg_get_u8(&in);
    note.in_doubt = tg_get_u8(&in);
    note.journal = tg_get_u32(&in);
    note.seq = tg_get_i64(&in);
    note.opening = tg_get_i64(&in);
    note.balance = tg_get_i64(&in);
    tg_get_bytes(&in, note.currency, sizeof note.currency);
    note.ms = tg_get_i64(&in);
    return note;
}

enum tg_status tg_audit_note(struct tg_sorter *notes, size_t journal, bool outlived,
                             const struct tg_entry *entry, const struct tg_proof *proof,
                             struct tg_error *error)
{
    uint8_t signature[SIGNATURE_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(signature);
    enum tg_status status = add_note(notes, journal, outlived, entry, proof, signature, error);

    if (status != TG_OK || !proof->is_movable || proof->standing != TG_PROOF_VALID)
        return status;
    tg_put_i64(&out, proof->wall);
    tg_put_bytes(&out, entry->receipt, SIGNATURE_SIZE - sizeof proof->wall);
    return add_note(notes, journal, outlived, entry, proof, signature, error);
}

static struct tg_finding about(const struct trail *trail, const struct note *note,
                               enum tg_finding_kind kind)
{
    return (struct tg_finding){ kind, trail->audit->journals[note->journal], note->seq, note->card,
                                NULL };
}

static void find_duplicate(struct trail *trail, const struct note *note, const struct note *first)
{
    tg_audit_find(trail->audit, about(trail, note, TG_FINDING_DUPLICATE),
                  "it repeats the card's transaction of #%" PRId64 " in %s", first->seq,
                  trail->audit->journals[first->journal]);
}

/* How many transactions must have come between; negative if the state is already past the note. */
static int64_t missing_between(const struct state *state, const struct tg_turn *turn)
{
    int64_t own = (int64_t)turn->number - 1 - state->counters[turn->series];
    int64_t others = turn->series == 0 ? 0 : (int64_t)turn->place - state->counters[0];

    return own < 0 || others < 0 ? -1 : own + others;
}

static bool may_follow(const struct state *state, const struct note *note)
{
    int64_t missing = missing_between(state, &note->turn);

    return (note->turn.skips ? missing >= 0 : missing == 0) && state->balance == note->opening;
}

static struct state state_after(struct state state, const struct note *note)
{
    state.counters[0] = note->turn.place;
    state.counters[note->turn.series] = note->turn.number;
    state.balance = note->balance;
    return state;
}

static void add_state(struct trail *trail, struct state state)
{
    for (size_t i = 0; i < trail->state_count; i++)
        if (trail->states[i].balance == state.balance &&
            memcmp(trail->states[i].counters, state.counters, sizeof state.counters) == 0)
            return;
    if (trail->state_count < STATES_MAX)
        trail->states[trail->state_count++] = state;
}

/* Reports why the note follows from no state. Returns the nearest. */
static struct state find_break(struct trail *trail, const struct note *note)
{
    struct state nearest = trail->states[0];
    int64_t missing = missing_between(&nearest, &note->turn);
    char left[TG_MONEY_TEXT_SIZE], found[TG_MONEY_TEXT_SIZE];

    for (size_t i = 1; i < trail->state_count; i++) {
        int64_t here = missing_between(&trail->states[i], &note->turn);

        if (here >= 0 && (missing < 0 || here < missing)) {
            nearest = trail->states[i];
            missing = here;
        }
    }
    tg_money_text(nearest.balance, note->currency, left);
    tg_money_text(note->opening, note->currency, found);
    if (missing > 0)
        tg_audit_find(trail->audit, about(trail, note, TG_FINDING_GAP),
                      "no journal accounts for %s%" PRId64 " of the card's transactions before it, "
                      "which took the balance from %s to %s",
                      note->turn.skips ? "up to " : "", missing, left, found);
    else if (note->turn.hides_top_ups && note->opening > nearest.balance)
        tg_audit_find(trail->audit, about(trail, note, TG_FINDING_GAP),
                      "the balance rose from %s to %s before it, by a top-up that no journal has",
                      left, found);
    else
        tg_audit_find(trail->audit, about(trail, note, TG_FINDING_JUMP),
                      "the balance went from %s to %s before it, with no transaction in between",
                      left, found);
    return nearest;
}

/* Whether pruned rows may have come after that note, which is zeroed if there is none. */
static bool precedes_pruned(const struct trail *trail, const struct note *note)
{
    return trail->audit->pruned > 0 && note->ms <= trail->audit->pruned_until_ms;
}

/* Adds the states to which pruned rows may have brought the card just before the note. */
static void allow_for_pruned(struct trail *trail, const struct note *note)
{
    const struct tg_turn *turn = &note->turn;
    bool any_series = true;

    for (size_t i = 0; i < TG_SERIES; i++)
        any_series &= precedes_pruned(trail, &trail->last[i]);
    if (!any_series && (turn->series == 0 || !precedes_pruned(trail, &trail->last[turn->series])))
        return;
    for (size_t i = 0, count = trail->state_count; i < count; i++) {
        struct state state = trail->states[i];
        int64_t missing = missing_between(&state, turn);

        if (missing < 0 ||
            (missing == 0 && !(turn->hides_top_ups && note->opening > state.balance)))
            continue;
        if (any_series) {
            state.counters[0] = turn->place;
            state.balance = note->opening;
        }
        state.counters[turn->series] = turn->number - 1;
        add_state(trail, state);
    }
}

static void follow(struct trail *trail, const struct note *note)
{
    struct note *last = &trail->last[note->turn.series];
    struct state next[STATES_MAX];
    size_t count = 0;

    if (!note->in_doubt && note->turn.number <= last->turn.number) {
        find_duplicate(trail, note, last);
        return;
    }
    allow_for_pruned(trail, note);
    for (size_t i = 0; i < trail->state_count; i++)
        if (may_follow(&trail->states[i], note))
            next[count++] = state_after(trail->states[i], note);
    if (!note->in_doubt) {
        if (count == 0)
            next[count++] = state_after(find_break(trail, note), note);
        trail->state_count = 0;
        *last = *note;
    }
    for (size_t i = 0; i < count; i++)
        add_state(trail, next[i]);
}

static bool is_same_run(const struct note *a, const struct note *b)
{
    return strcmp(a->scheme, b->scheme) == 0 && strcmp(a->card, b->card) == 0 &&
           tg_span_equal(TG_SPAN(a->signature), TG_SPAN(b->signature)) &&
           tg_span_equal(TG_SPAN(a->turn.chip), TG_SPAN(b->turn.chip));
}

enum tg_status tg_audit_follow(struct tg_audit *audit, struct tg_sorter *notes,
                               struct tg_error *error)
{
    static const uint8_t no_signature[SIGNATURE_SIZE];
    struct trail trail = { .audit = audit };
    struct tg_span bytes;
    enum tg_status status;

    while ((status = tg_sorter_next(notes, &bytes, error)) == TG_OK && bytes.size > 0) {
        struct note note = note_of(bytes);
        bool same = is_same_run(&trail.previous, &note);

        /* A card is issued empty, with its counters at zero. */
        if (!same)
            trail = (struct trail){ .audit = audit, .state_count = 1 };
        if (tg_span_equal(TG_SPAN(note.signature), TG_SPAN(no_signature)))
            follow(&trail, &note);
        else if (same && note.turn.number != trail.previous.turn.number)
            find_duplicate(&trail, &note, &trail.previous);
        trail.previous = note;
    }
    return status;
}
