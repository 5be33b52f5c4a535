#include "terminal/replay.h"

#include <stdlib.h>
#include <string.h>

#include "terminal/driver.h"
#include "terminal/inputs.h"
#include "txnlog/recorded.h"
#include "txnlog/tariffs.h"

/* Its ports answer from the trace, and compare what the engine journals with what it did then. */
struct replayer {
    struct tg_ports ports;
    struct tg_replay *replay;
    struct tg_journal *journal;
    struct tg_rules rules;
    uint8_t rules_hash[TG_SHA256_SIZE];
    bool has_rules;
    struct tg_content block; /* empty unless `tariff` is open */
    struct tg_tariff tariff;
    uint8_t tariff_hash[TG_SHA256_SIZE];
    void *work;

    const struct tg_recorded_tap *tap;
    size_t entries_matched;
    struct tg_playback playback;
    struct tg_player card_player;
    struct tg_player sam_player;
    struct tg_sam sam;
    struct tg_result result;
};

static enum tg_status stop(struct tg_error *error)
{
    return tg_fail(error, TG_ERR_CHECK, "the recording ends here");
}

static void enter(struct tg_ports *ports, const struct tg_scheme *scheme)
{
    struct tg_playback *playback = &((struct replayer *)ports)->playback;
    struct tg_span name;

    if (tg_playback_input(playback, TG_EVENT_SCHEME, &name) &&
        !tg_span_equal(name, tg_span_of_text(scheme->name)))
        tg_playback_differ(playback, "the engine tries %s, and the recording another scheme",
                           scheme->name);
    playback->scheme = scheme;
}

static enum tg_status get_sam(struct tg_ports *ports, const struct tg_site_scheme *scheme,
                              enum tg_role role, struct tg_sam **sam, struct tg_error *error)
{
    struct replayer *replayer = (struct replayer *)ports;
    struct tg_span payload;

    (void)scheme;
    if (!tg_playback_input(&replayer->playback, TG_EVENT_SAM, &payload))
        return stop(error);
    if (!tg_get_sam(payload, &replayer->sam) || replayer->sam.role != role) {
        tg_playback_differ(&replayer->playback,
                           "the engine uses the %s SAM; the recording does not",
                           tg_role_name(role));
        return stop(error);
    }
    tg_player_init(&replayer->sam_player, &replayer->playback, (uint8_t)role);
    replayer->sam.link = &replayer->sam_player.link;
    *sam = &replayer->sam;
    return TG_OK;
}

static enum tg_status recall(struct tg_ports *ports, const struct tg_entry *entry, int64_t wanted,
                             struct tg_past *past, struct tg_error *error)
{
    struct tg_playback *playback = &((struct replayer *)ports)->playback;
    struct tg_span payload;

    (void)entry;
    (void)wanted;
    if (tg_playback_input(playback, TG_EVENT_PAST, &payload) && tg_get_past(payload, past))
        return TG_OK;
    tg_playback_differ(playback, "the record of the card's open doubts is damaged");
    return stop(error);
}

static enum tg_status compare(struct tg_ports *ports, const struct tg_entry *entries, size_t count,
                              struct tg_error *error)
{
    struct replayer *replayer = (struct replayer *)ports;
    const struct tg_recorded_tap *tap = replayer->tap;
    char text[512];

    for (size_t i = 0; i < count; i++) {
        const char *step = tg_step_name(entries[i].step);

        if (replayer->entries_matched == tap->count)
            tg_playback_differ(&replayer->playback, "the journal lacks the %s of %lld", step,
                               (long long)entries[i].seq);
        else if (tg_entry_differs(&tap->entries[replayer->entries_matched++], &entries[i], text,
                                  sizeof text))
            tg_playback_differ(&replayer->playback, "%s: %s", step, text);
    }
    /* A terminal that lost power after its intent recorded no more, and that is no difference. */
    return replayer->entries_matched == tap->count ? stop(error) : TG_OK;
}

static enum tg_reason secretly(struct tg_ports *ports, tg_secret_step *step, struct tg_tap *tap,
                               struct tg_writer *known)
{
    struct tg_playback *playback = &((struct replayer *)ports)->playback;
    enum tg_reason reason = TG_REASON_NONE;
    struct tg_span payload;

    (void)step;
    (void)tap;
    if (tg_playback_input(playback, TG_EVENT_DERIVED, &payload) &&
        tg_get_derived(payload, &reason, known))
        return reason;
    tg_playback_differ(playback, "the record of a secret step is damaged");
    return TG_REASON_INTERRUPTED;
}

/* Rule sets that differ in a setting share a tariff, which may be large, so the last is kept. */
static enum tg_status load_tariff(struct replayer *replayer, const char *rules,
                                  struct tg_error *error)
{
    struct tg_content *block = &replayer->block;
    uint8_t hash[TG_SHA256_SIZE];

    if (!tg_rule_set_tariff(rules, hash))
        return TG_OK;
    replayer->rules.tariff = &replayer->tariff;
    if (block->size > 0 && memcmp(hash, replayer->tariff_hash, sizeof hash) == 0)
        return TG_OK;
    tg_content_free(block);
    memcpy(replayer->tariff_hash, hash, sizeof hash);
    enum tg_status status = tg_journal_tariff(replayer->journal, hash, block, error);

    if (status == TG_OK)
        status = tg_tariff_open(tg_span_of(block->data, block->size), &replayer->tariff, error);
    if (status != TG_OK)
        tg_content_free(block);
    return status;
}

static enum tg_status load_rules(struct replayer *replayer, struct tg_error *error)
{
    const uint8_t *hash = replayer->tap->rules;
    char *text = NULL;

    if (replayer->has_rules && memcmp(hash, replayer->rules_hash, TG_SHA256_SIZE) == 0)
        return TG_OK;
    tg_rules_free(&replayer->rules);
    enum tg_status status = tg_journal_rules(replayer->journal, hash, &text, error);

    if (status == TG_OK)
        status = tg_rules_read(&replayer->rules, text, replayer->replay->drivers,
                               replayer->replay->driver_count, error);
    if (status == TG_OK)
        status = load_tariff(replayer, text, error);
    free(text);
    memcpy(replayer->rules_hash, hash, TG_SHA256_SIZE);
    replayer->has_rules = status == TG_OK;
    return status;
}

static void run_again(struct replayer *replayer, struct tg_tap *tap)
{
    struct tg_playback *playback = &replayer->playback;
    struct tg_span payload;
    struct tg_error error;

    *tap = (struct tg_tap){
        .ports = &replayer->ports,
        .rules = &replayer->rules,
        .work = replayer->work,
        .result = &replayer->result,
    };
    if (load_rules(replayer, &error) != TG_OK) {
        tg_playback_differ(playback, "its rules cannot be loaded: %s", error.message);
        return;
    }
    if (!tg_playback_input(playback, TG_EVENT_REQUEST, &payload) ||
        !tg_get_start(payload, &tap->start)) {
        tg_playback_differ(playback, "the record of its request is damaged");
        return;
    }
    tg_player_init(&replayer->card_player, playback, TG_PARTY_CARD);
    tg_tap_run(tap, &error);
    if (replayer->entries_matched < replayer->tap->count)
        tg_playback_differ(playback, "the engine does not reach the recorded %s",
                           tg_step_name(replayer->tap->entries[replayer->entries_matched].step));
    tg_playback_finish(playback);
}

static enum tg_status visit(void *context, const struct tg_recorded_tap *tap,
                            struct tg_error *error)
{
    struct replayer *replayer = context;
    struct tg_replay *replay = replayer->replay;
    const char *difference = replayer->playback.difference;
    struct tg_tap again;

    replayer->tap = tap;
    replayer->entries_matched = 0;
    tg_playback_start(&replayer->playback, tap->trace);
    if (tap->damage)
        tg_playback_differ(&replayer->playback, "%s", tap->damage);
    else
        run_again(replayer, &again);
    replay->taps++;
    replay->different += difference[0] != '\0';
    if (replay->report)
        replay->report(replay->context, tap, difference[0] ? difference : NULL);
    if (difference[0] || !replay->watcher.see)
        return TG_OK;
    return replay->watcher.see(replay->watcher.context, tap, &again, error);
}

enum tg_status tg_replay_run(struct tg_replay *replay, struct tg_journal *journal,
                             const struct tg_filter *filter, struct tg_error *error)
{
    struct replayer *replayer = calloc(1, sizeof *replayer);

    if (!replayer)
        return tg_fail_memory(error);
    replayer->ports =
        (struct tg_ports){ &replayer->card_player.link, enter, get_sam, recall, compare, secretly };
    replayer->replay = replay;
    replayer->journal = journal;
    replayer->work = malloc(TG_WORK_SIZE);
    replay->taps = 0;
    replay->different = 0;
    enum tg_status status = replayer->work
                                ? tg_journal_taps(journal, filter, visit, replayer, error)
                                : tg_fail_memory(error);

    tg_rules_free(&replayer->rules);
    tg_content_free(&replayer->block);
    free(replayer->work);
    free(replayer);
    return status;
}
