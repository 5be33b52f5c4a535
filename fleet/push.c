/* push: a journal's new records, once or for as long as it runs. */
#include <inttypes.h>
#include <poll.h>

#include "cli/options.h"
#include "cli/output.h"
#include "core/random.h"
#include "fleet/commands.h"
#include "fleet/schema.h"
#include "fleet/upload.h"

#define DEFAULT_INTERVAL "30"

enum {
    INTERVAL_MAX = 3600,
    FIRST_RETRY_MS = 1000,
    LAST_RETRY_MS = 300000,
};

static void show_alarm(void *context, const struct fleet_alarm *alarm)
{
    struct cli_call *call = context;
    struct tg_error ignored; /* the output is checked when it is flushed */

    call->verdict = CLI_EXIT_DECLINED;
    if (call->json)
        cli_json_print(json_pack("{sosIsIsIso}", "alarm", cli_json_text(alarm->kind), "terminal",
                                 (json_int_t)alarm->terminal, "epoch", (json_int_t)alarm->epoch,
                                 "id", (json_int_t)alarm->id, "detail",
                                 cli_json_text(alarm->detail)),
                       &ignored);
    else
        cli_say("ALARM %s: terminal %" PRId64 ", epoch %" PRId64 ": %s", alarm->kind,
                alarm->terminal, alarm->epoch, alarm->detail);
}

static enum tg_status show_result(const struct cli_call *call, const struct fleet_upload *upload,
                                  struct tg_error *error)
{
    if (call->json)
        return cli_json_print(json_pack("{sIsIsIsI}", "terminal", (json_int_t)upload->terminal,
                                        "sent", (json_int_t)upload->sent, "acknowledged",
                                        (json_int_t)upload->position.id, "alarms",
                                        (json_int_t)upload->alarms),
                              error);
    cli_say("sent %" PRId64 " record%s; the server has the journal up to record %" PRId64,
            upload->sent, cli_plural(upload->sent), upload->position.id);
    return TG_OK;
}

/* Only pruning depends on it, so a copy in a read-only folder can still be pushed. */
static void note_position(struct tg_journal *journal, const struct tg_acknowledged *position)
{
    struct tg_error error = { 0 };
    int64_t noted;

    if (tg_acknowledged_read(journal, &noted, &error) == TG_OK && noted == position->id)
        return;
    if (tg_acknowledged_write(journal, position, &error) != TG_OK)
        cli_aside("tapgate-fleet: note: the journal cannot be pruned: %s", error.message);
}

/* It holds nothing between rounds: a server has few connections, and a journal may be replaced. */
static enum tg_status push_once(struct cli_call *call, bool quiet_if_idle, struct tg_error *error)
{
    struct fleet_upload upload = { .alarm = show_alarm, .context = call, .found = note_position };
    struct tg_journal *journal = NULL;
    PGconn *db = NULL;
    enum tg_status status = tg_journal_open(call->arguments[0], TG_JOURNAL_READ, &journal, error);

    if (status == TG_OK)
        status = fleet_open(call, &db, error);
    if (status == TG_OK)
        status = fleet_upload(db, journal, &upload, error);
    PQfinish(db);
    if (upload.sent > 0)
        note_position(journal, &upload.position);
    tg_journal_close(journal);
    if (status != TG_OK || (quiet_if_idle && upload.sent == 0))
        return status;
    return show_result(call, &upload, error);
}

/* From half to one and a half times as long, so that a fleet that failed together parts. */
static void wait_about(int64_t ms)
{
    poll(NULL, 0, (int)(ms / 2 + tg_random_below(tg_random_system(), (uint32_t)ms)));
}

/* Whatever fails may be mended while nobody is at the validator, so all of it is tried again. */
static enum tg_status follow(struct cli_call *call, int64_t interval, struct tg_error *error)
{
    int64_t retry_ms = FIRST_RETRY_MS;

    for (bool is_first = true;; is_first = false) {
        struct tg_error failure = { 0 };
        enum tg_status status = push_once(call, !is_first, &failure);

        if (cli_output_flush(error) != TG_OK)
            return error->status;
        if (status == TG_OK) {
            retry_ms = FIRST_RETRY_MS;
            wait_about(interval * 1000);
            continue;
        }
        cli_complain(&failure);
        cli_aside("  trying again in about %" PRId64 " s", retry_ms / 1000);
        wait_about(retry_ms);
        retry_ms = 2 * retry_ms < LAST_RETRY_MS ? 2 * retry_ms : LAST_RETRY_MS;
    }
}

static enum tg_status push(struct cli_call *call, struct tg_error *error)
{
    const char *text = cli_option(call, "--interval");
    int64_t interval;

    if (!cli_option(call, "--follow"))
        return text ? cli_misuse(call, error, "--interval needs --follow")
                    : push_once(call, false, error);
    enum tg_status status = cli_number_parse("--interval", text ? text : DEFAULT_INTERVAL, 1,
                                             INTERVAL_MAX, &interval, error);

    return status == TG_OK ? follow(call, interval, error) : status;
}

static const struct cli_option options[] = {
    { "--follow", NULL, "Keep pushing, and try again after any failure", false },
    { "--interval", "SECONDS", "The mean time between pushes; default " DEFAULT_INTERVAL, false },
    { 0 },
};

const struct cli_command fleet_push = {
    .name = "push",
    .usage = "JOURNAL [--follow]",
    .min_arguments = 1,
    .max_arguments = 1,
    .options = options,
    .summary = "Send the records of a journal that the server lacks",
    .details = "The journal is only read, and JOURNAL.ack notes how far the server has it.\n"
               "After an alarm the rest is still sent, and the exit status is 1.\n",
    .examples = "tapgate-fleet --db fares push journal.db\n"
                "tapgate-fleet --db service=tapgate push --follow journal.db\n",
    .run = push,
};
