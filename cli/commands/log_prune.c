/* log prune: old records that the back office has are dropped. */
#include <inttypes.h>

#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "txnlog/prune.h"

static enum tg_status print_json(const struct tg_prune_counts *counts, int64_t kept,
                                 struct tg_error *error)
{
    return cli_json_print(
        json_pack("{sIsIsIsIsIsIsI}", "acknowledged", (json_int_t)counts->acknowledged,
                  "transactions", (json_int_t)counts->transactions, "records",
                  (json_int_t)counts->records, "rule_sets", (json_int_t)counts->rule_sets,
                  "tariffs", (json_int_t)counts->tariffs, "kept", (json_int_t)kept, "held",
                  (json_int_t)counts->held),
        error);
}

static void print_text(const struct tg_prune_counts *counts, int64_t kept, int64_t days)
{
    if (counts->acknowledged == 0) {
        cli_say("Dropped nothing: no record is acknowledged. Send them with: tapgate-fleet push");
        return;
    }
    cli_say("Dropped %" PRId64 " transaction%s in %" PRId64 " record%s, %" PRId64
            " rule set%s and %" PRId64 " tariff%s.",
            counts->transactions, cli_plural(counts->transactions), counts->records,
            cli_plural(counts->records), counts->rule_sets, cli_plural(counts->rule_sets),
            counts->tariffs, cli_plural(counts->tariffs));
    cli_say("Kept %" PRId64 " transaction%s:", kept, cli_plural(kept));
    cli_say("  %" PRId64 " in doubt, owed, or tied to one that stays", counts->held);
    cli_say("  %" PRId64 " within %" PRId64 " day%s of the last, or from record %" PRId64
            " on, the last acknowledged",
            kept - counts->held, days, cli_plural(days), counts->acknowledged);
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const struct tg_clock *clock = tg_site_clock(call->site);
    int64_t days = tg_site_config(call->site)->rules.terminal.retention;
    struct tg_journal *journal = NULL;
    struct tg_prune_counts counts;
    struct tg_pruned pruned;

    /* As a reader first, which does not make a journal that is missing. */
    if (tg_site_journal(call->site, &journal, error) != TG_OK ||
        tg_site_writer(call->site, &journal, error) != TG_OK ||
        tg_journal_prune(journal, clock->now(clock).time.ms, days, &counts, error) != TG_OK ||
        tg_journal_pruned(journal, &pruned, error) != TG_OK)
        return error->status;
    int64_t kept = tg_journal_next_seq(journal) - 1 - pruned.transactions;

    if (call->json)
        return print_json(&counts, kept, error);
    print_text(&counts, kept, days);
    return TG_OK;
}

const struct cli_command cli_log_prune = {
    .name = "log prune",
    .usage = "",
    .lacks = { "--card" },
    .summary = "Drop old records that the back office has acknowledged",
    .details = "Records stay for terminal.retention days, counted back from the last\n"
               "transaction. Open doubts and refunds owed always stay. This needs the writer's\n"
               "lock; `tapgate run` holds that, and prunes by itself when idle.\n",
    .examples = "tapgate log prune\n"
                "tapgate log prune --set terminal.retention=30\n",
    .needs = CLI_NEEDS_SITE,
    .run = run,
};
