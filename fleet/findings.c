#include "fleet/findings.h"

#include <inttypes.h>

#include "cli/output.h"
#include "core/calendar.h"

enum {
    PHRASE_SIZE = 160
};

static char *place(const struct fleet_visit *visit, char text[PHRASE_SIZE])
{
    char time[TG_TIME_TEXT_SIZE];

    snprintf(text, PHRASE_SIZE, "#%" PRId64 " of terminal %" PRId64 " (epoch %" PRId64 ", %s)",
             visit->entry.seq, visit->terminal, visit->epoch,
             tg_time_format(visit->entry.at.time, time));
    return text;
}

static json_t *json_place(const struct fleet_visit *visit)
{
    char time[TG_TIME_TEXT_SIZE];

    return json_pack("{sIsIsIss}", "terminal", (json_int_t)visit->terminal, "epoch",
                     (json_int_t)visit->epoch, "seq", (json_int_t)visit->entry.seq, "time",
                     tg_time_format(visit->entry.at.time, time));
}

static json_t *json_finding(const char *finding, const struct fleet_visit *visit)
{
    const struct tg_entry *entry = &visit->entry;
    json_t *object = json_pack("{ss}", "finding", finding);

    if (json_object_update_new(object, json_place(visit)) != 0) {
        json_decref(object);
        return NULL;
    }
    cli_json_set(&object, "kind", json_string(tg_kind_name(entry->kind)));
    cli_json_set(&object, "scheme", cli_json_text(entry->scheme));
    cli_json_set(&object, "card", cli_json_text(entry->card));
    cli_json_set(&object, "amount", json_integer(entry->amount));
    cli_json_set(&object, "currency", cli_json_text(entry->currency));
    return object;
}

static void say(const char *finding, const struct fleet_visit *visit, const char *what,
                const char *why)
{
    const struct tg_entry *entry = &visit->entry;
    char where[PHRASE_SIZE], amount[TG_MONEY_TEXT_SIZE];

    cli_say("%-7s  %s card %s, %s of %s %s, %s: %s%s", finding, entry->scheme, entry->card,
            tg_kind_name(entry->kind), tg_money_text(entry->amount, entry->currency, amount),
            entry->currency, place(visit, where), what, why);
}

static enum tg_status print_settled(bool json, const struct fleet_visit *visit,
                                    struct tg_error *error)
{
    char witness[PHRASE_SIZE];
    bool done = visit->entry.outcome == TG_APPROVED;

    if (!json) {
        say("settled", visit, done ? "approved, as shown by " : "declined, as shown by ",
            place(visit->witness, witness));
        return TG_OK;
    }
    json_t *object = json_finding("settled", visit);

    cli_json_set(&object, "outcome", json_string(tg_outcome_name(visit->entry.outcome)));
    cli_json_set(&object, "witness", json_place(visit->witness));
    return cli_json_print(object, error);
}

static enum tg_status print_doubt(bool json, const struct fleet_visit *visit,
                                  struct tg_error *error)
{
    const struct fleet_silence *awaited = visit->awaited;
    char terminal[PHRASE_SIZE] = "";

    if (!json) {
        if (awaited)
            snprintf(terminal, sizeof terminal, "%" PRId64, awaited->terminal);
        say("doubt", visit, awaited ? "waits for the records of terminal " : "no proof", terminal);
        return TG_OK;
    }
    json_t *object = json_finding("doubt", visit);

    cli_json_set(&object, "waits_for", awaited ? json_integer(awaited->terminal) : json_null());
    return cli_json_print(object, error);
}

static enum tg_status print_refund(bool json, const struct fleet_visit *visit,
                                   struct tg_error *error)
{
    char owed[TG_MONEY_TEXT_SIZE];

    if (!json) {
        say("refund", visit, tg_money_text(visit->entry.owed, visit->entry.currency, owed),
            visit->may_be_repaid ? " is owed, unless a later refund or cancel repaid it"
                                 : " is owed");
        return TG_OK;
    }
    json_t *object = json_finding("refund", visit);

    cli_json_set(&object, "owed", json_integer(visit->entry.owed));
    cli_json_set(&object, "may_be_repaid", json_boolean(visit->may_be_repaid));
    return cli_json_print(object, error);
}

static enum tg_status print_clash(bool json, const struct fleet_visit *visit,
                                  struct tg_error *error)
{
    char other[PHRASE_SIZE];

    if (!json) {
        say("clone", visit, "a copied or rolled-back card, for it clashes with ",
            place(visit->clash, other));
        return TG_OK;
    }
    json_t *object = json_finding("clone", visit);

    cli_json_set(&object, "clashes_with", json_place(visit->clash));
    return cli_json_print(object, error);
}

enum tg_status fleet_print_visit(struct fleet_findings *findings, const struct fleet_visit *visit,
                                 struct tg_error *error)
{
    const struct {
        bool applies;
        int64_t *count;
        enum tg_status (*print)(bool json, const struct fleet_visit *visit, struct tg_error *error);
    } kinds[] = {
        { visit->witness != NULL, &findings->settled, print_settled },
        { visit->entry.outcome == TG_IN_DOUBT, &findings->in_doubt, print_doubt },
        { visit->entry.owed > 0, &findings->refunds, print_refund },
        { visit->clash != NULL, &findings->clashes, print_clash },
    };

    for (size_t i = 0; i < TG_COUNT(kinds); i++) {
        *kinds[i].count += kinds[i].applies;
        if (kinds[i].applies && kinds[i].print(findings->json, visit, error) != TG_OK)
            return error->status;
    }
    return TG_OK;
}

enum tg_status fleet_print_total(const struct fleet_findings *findings, const PGresult *rows,
                                 int row, struct tg_error *error)
{
    enum {
        DAY,
        TERMINAL,
        CURRENCY,
        APPROVED,
        DECLINED,
        IN_DOUBT,
        CHARGED,
        CREDITED,
        AUTOLOAD,
        DOUBTFUL,
        OBJECT
    };
    const char *currency = PQgetvalue(rows, row, CURRENCY);
    char sums[OBJECT][TG_MONEY_TEXT_SIZE];

    if (findings->json) {
        json_t *object = json_pack("{ss}", "finding", "total");

        if (json_object_update_new(object, json_loads(PQgetvalue(rows, row, OBJECT), 0, NULL)) == 0)
            return cli_json_print(object, error);
        json_decref(object);
        return tg_fail_memory(error);
    }
    for (int i = CHARGED; i <= DOUBTFUL; i++)
        tg_money_text(fleet_number_at(rows, row, i), currency, sums[i]);
    cli_say("total    %s, terminal %s, %s: %s approved (charged %s, credited %s, auto top-up %s), "
            "%s declined, %s in doubt (%s)",
            PQgetvalue(rows, row, DAY), PQgetvalue(rows, row, TERMINAL), currency,
            PQgetvalue(rows, row, APPROVED), sums[CHARGED], sums[CREDITED], sums[AUTOLOAD],
            PQgetvalue(rows, row, DECLINED), PQgetvalue(rows, row, IN_DOUBT), sums[DOUBTFUL]);
    return TG_OK;
}

enum tg_status fleet_print_summary(const struct fleet_findings *findings, struct tg_error *error)
{
    if (findings->json)
        return cli_json_print(json_pack("{sssIsIsIsI}", "finding", "summary", "settled",
                                        (json_int_t)findings->settled, "in_doubt",
                                        (json_int_t)findings->in_doubt, "refunds",
                                        (json_int_t)findings->refunds, "clones",
                                        (json_int_t)findings->clashes),
                              error);
    cli_say("%" PRId64 " settled, %" PRId64 " still in doubt, %" PRId64 " refund%s owed, %" PRId64
            " sign%s of a clone",
            findings->settled, findings->in_doubt, findings->refunds, cli_plural(findings->refunds),
            findings->clashes, cli_plural(findings->clashes));
    return TG_OK;
}
