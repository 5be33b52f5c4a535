#include "cli/service/pruner.h"

#include <string.h>

enum {
    BETWEEN_PASSES_MS = 10 * 60 * 1000,
};

static enum tg_status start_pass(struct tg_pruner *pruner, struct tg_site *site,
                                 struct tg_error *error)
{
    const struct tg_clock *clock = tg_site_clock(site);
    struct tg_journal *journal = NULL;

    if (tg_site_writer(site, &journal, error) != TG_OK)
        return error->status;
    return tg_prune_open(journal, clock->now(clock).time.ms,
                         tg_site_config(site)->rules.terminal.retention, &pruner->pass, error);
}

bool tg_pruner_turn(struct tg_pruner *pruner, struct tg_site *site, int64_t now_ms)
{
    struct tg_error error = { 0 };

    if (now_ms < pruner->next_pass_ms)
        return false;
    enum tg_status status =
        pruner->pass ? tg_prune_step(pruner->pass, &error) : start_pass(pruner, site, &error);

    if (status == TG_OK && !tg_prune_is_done(pruner->pass))
        return false;
    bool is_news = status != TG_OK && strcmp(error.message, pruner->trouble.message) != 0;

    tg_prune_close(pruner->pass);
    *pruner = (struct tg_pruner){ .next_pass_ms = now_ms + BETWEEN_PASSES_MS, .trouble = error };
    return is_news;
}

void tg_pruner_stop(struct tg_pruner *pruner)
{
    tg_prune_close(pruner->pass);
    *pruner = (struct tg_pruner){ 0 };
}
