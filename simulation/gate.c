#include "simulation/gate.h"

#include <stdlib.h>
#include <string.h>

#include "chipos/chip.h"
#include "txnlog/query.h"

struct slot {
    const struct tg_scheme *scheme;
    enum tg_role role;
    struct tg_chip *original;
    struct tg_field field; /* holds the copy */
};

struct tg_sim_gate {
    const struct tg_sim_site *site;
    const struct tg_clock *clock;
    struct tg_random random;
    struct tg_disk *disk;
    struct tg_journal *journal;
    struct tg_terminal *terminal;
    struct slot slots[TG_SCHEMES_MAX * TG_ROLES];
    size_t slot_count;
    struct tg_sim_tear sam_tear; /* for the next SAM that is asked for */
};

/* Stands in front of the field, and sees whether the card changes before the journal does. */
struct watch {
    struct tg_link link;
    struct tg_field field;
    const struct tg_sim_gate *gate;
    int64_t seq;
    uint64_t syncs;
    uint8_t *memory; /* of the card, as last seen */
    bool changed_early;
};

static void arm(struct tg_field *field, const struct tg_sim_tear *tear)
{
    if (tear->planned && tear->at_commit)
        tg_field_tear_at_commit(field, tear->loss);
    else if (tear->planned)
        tg_field_tear(field, field->exchanges + tear->exchange, tear->loss);
}

static enum tg_status copy_sam(struct tg_sim_gate *gate, const struct tg_scheme *scheme,
                               enum tg_role role, struct tg_error *error)
{
    const struct tg_sams *sams = &gate->site->sams;
    struct tg_link *link = NULL;

    if (sams->open(sams->site, scheme, role, &link, error) != TG_OK)
        return error->status;
    struct tg_chip *original = tg_chip_of(link);

    if (!original)
        return tg_fail(error, TG_ERR_INPUT, "%s is not a virtual SAM", link->name);
    struct tg_chip *copy = tg_chip_new(tg_chip_kind_of(original), link->protocol, gate->random,
                                       tg_chip_memory(original).data);

    if (!copy)
        return tg_fail_memory(error);
    struct slot *slot = &gate->slots[gate->slot_count++];

    *slot = (struct slot){ .scheme = scheme, .role = role, .original = original };
    tg_field_init(&slot->field, tg_chip_link(copy));
    return TG_OK;
}

static enum tg_status open_sam(void *context, const struct tg_scheme *scheme, enum tg_role role,
                               struct tg_link **link, struct tg_error *error)
{
    struct tg_sim_gate *gate = context;
    size_t i = 0;

    while (i < gate->slot_count && (gate->slots[i].scheme != scheme || gate->slots[i].role != role))
        i++;
    if (i == gate->slot_count && copy_sam(gate, scheme, role, error) != TG_OK)
        return error->status;
    arm(&gate->slots[i].field, &gate->sam_tear);
    gate->sam_tear.planned = false;
    *link = &gate->slots[i].field.link;
    return TG_OK;
}

struct tg_sams tg_sim_gate_sams(struct tg_sim_gate *gate)
{
    return (struct tg_sams){ open_sam, gate };
}

struct tg_journal *tg_sim_gate_journal(struct tg_sim_gate *gate)
{
    return gate->journal;
}

static enum tg_status start_terminal(struct tg_sim_gate *gate, struct tg_error *error)
{
    struct tg_terminal_parts parts = { .rules = gate->site->rules,
                                       .journal = gate->journal,
                                       .clock = gate->clock,
                                       .sams = tg_sim_gate_sams(gate) };

    tg_terminal_close(gate->terminal);
    gate->terminal = NULL;
    return tg_terminal_open(&parts, &gate->terminal, error);
}

static enum tg_status boot(struct tg_sim_gate *gate, struct tg_error *error)
{
    tg_journal_close(gate->journal);
    gate->journal = NULL;
    if (tg_disk_power_on(gate->disk, error) != TG_OK ||
        tg_journal_open_on(tg_disk_vfs(gate->disk), gate->site->journal, TG_JOURNAL_WRITE,
                           &gate->journal, error) != TG_OK)
        return error->status;
    return start_terminal(gate, error);
}

enum tg_status tg_sim_gate_open(const struct tg_sim_site *site, const struct tg_clock *clock,
                                struct tg_random random, struct tg_sim_gate **gate,
                                struct tg_error *error)
{
    struct tg_sim_gate *made = calloc(1, sizeof *made);
    struct tg_error ignored;

    *gate = NULL;
    if (!made)
        return tg_fail_memory(error);
    made->site = site;
    made->clock = clock;
    made->random = random;
    if (tg_disk_new(tg_random_below(random, UINT32_MAX), &made->disk, error) != TG_OK ||
        boot(made, error) != TG_OK) {
        tg_sim_gate_close(made, &ignored);
        return error->status;
    }
    *gate = made;
    return TG_OK;
}

enum tg_status tg_sim_gate_close(struct tg_sim_gate *gate, struct tg_error *error)
{
    enum tg_status status = TG_OK;

    if (!gate)
        return TG_OK;
    tg_terminal_close(gate->terminal);
    tg_journal_close(gate->journal);
    tg_disk_free(gate->disk);
    for (size_t i = 0; i < gate->slot_count; i++) {
        struct tg_link *copy = gate->slots[i].field.card;

        if (status == TG_OK)
            status = tg_chip_catch_up(gate->slots[i].original, tg_chip_of(copy), error);
        tg_link_close(copy);
    }
    free(gate);
    return status;
}

enum tg_status tg_sim_gate_move(struct tg_sim_gate *gate, const char *stop, struct tg_error *error)
{
    struct tg_rules *rules = gate->site->rules;

    if (strcmp(rules->terminal.stop, stop) == 0)
        return TG_OK;
    if (tg_rules_set(rules, "terminal", "stop", stop, error) != TG_OK)
        return error->status;
    return start_terminal(gate, error);
}

static enum tg_status watch_exchange(struct tg_link *link, const struct tg_command *command,
                                     struct tg_answer *answer, struct tg_error *error)
{
    struct watch *watch = (struct watch *)link;
    struct tg_span memory = tg_chip_memory(tg_chip_of(watch->field.card));
    enum tg_status status = tg_link_transmit(&watch->field.link, command, answer, error);

    if (memcmp(watch->memory, memory.data, memory.size) != 0) {
        memcpy(watch->memory, memory.data, memory.size);
        watch->changed_early = tg_journal_next_seq(watch->gate->journal) == watch->seq ||
                               tg_disk_counts(watch->gate->disk).syncs == watch->syncs;
    }
    return status;
}

static enum tg_status start_watch(struct watch *watch, const struct tg_sim_gate *gate,
                                  struct tg_link *card, struct tg_error *error)
{
    static const struct tg_link_ops ops = { .transmit = watch_exchange };
    struct tg_span memory = tg_chip_memory(tg_chip_of(card));

    *watch = (struct watch){ .gate = gate,
                             .seq = tg_journal_next_seq(gate->journal),
                             .syncs = tg_disk_counts(gate->disk).syncs,
                             .memory = malloc(memory.size) };
    if (!watch->memory)
        return tg_fail_memory(error);
    memcpy(watch->memory, memory.data, memory.size);
    tg_field_init(&watch->field, card);
    tg_link_wrap(&watch->link, &ops, &watch->field.link);
    return TG_OK;
}

static enum tg_status mend(struct tg_sim_gate *gate, struct tg_sim_sight *sight,
                           struct tg_error *error)
{
    gate->sam_tear.planned = false;
    for (size_t i = 0; i < gate->slot_count; i++) {
        struct tg_field *field = &gate->slots[i].field;

        sight->sam_lost |= field->torn;
        if (field->torn || sight->power_cut)
            tg_field_init(field, field->card);
        field->tear_at = SIZE_MAX;
    }
    tg_disk_plan(gate->disk, TG_DISK_SOUND, 0);
    return sight->power_cut ? boot(gate, error) : tg_journal_rest(gate->journal, error);
}

enum tg_status tg_sim_gate_run(struct tg_sim_gate *gate, struct tg_link *card,
                               const struct tg_request *request, const struct tg_sim_faults *faults,
                               struct tg_sim_sight *sight, struct tg_error *error)
{
    uint64_t failures = tg_disk_counts(gate->disk).faults;
    struct tg_error trouble, ignored;
    struct tg_result result;
    struct watch watch;

    if (start_watch(&watch, gate, card, error) != TG_OK)
        return error->status;
    arm(&watch.field, &faults->card);
    gate->sam_tear = faults->sam;
    tg_disk_plan(gate->disk, faults->disk, faults->disk_operation);
    enum tg_status status =
        tg_terminal_run(gate->terminal, &watch.link, request, &result, &trouble);

    free(watch.memory);
    /* A checkpoint that is due meets the fault too. Mending repeats it, and may not fail. */
    tg_journal_rest(gate->journal, &ignored);
    if (faults->disk == TG_DISK_POWER_CUT && !tg_disk_is_off(gate->disk))
        tg_disk_power_off(gate->disk);
    bool off = tg_disk_is_off(gate->disk);

    *sight = (struct tg_sim_sight){
        .approved = status == TG_OK && result.entry.outcome == TG_APPROVED,
        .changed_early = watch.changed_early,
        .card_lost = watch.field.torn,
        .power_cut = off,
        .disk_failed = !off && tg_disk_counts(gate->disk).faults > failures,
    };
    if (mend(gate, sight, error) != TG_OK)
        return error->status;
    if (status != TG_OK && !sight->sam_lost && !sight->power_cut && !sight->disk_failed) {
        *error = trouble;
        return status;
    }
    if (tg_journal_next_seq(gate->journal) <= watch.seq)
        return TG_OK;
    return tg_journal_find(gate->journal, watch.seq, &sight->row, error);
}
