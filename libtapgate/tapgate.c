/* The public API, over a site. */
#include <tapgate/tapgate.h>

#include <stdio.h>
#include <stdlib.h>

#include "cli/exit.h"
#include "cli/site/site.h"
#include "cli/version.h"

_Static_assert((int)TAPGATE_OK == CLI_EXIT_DONE && (int)TAPGATE_DECLINED == CLI_EXIT_DECLINED &&
                   (int)TAPGATE_BAD_INPUT == CLI_EXIT_INPUT &&
                   (int)TAPGATE_FAULT == CLI_EXIT_FAULT &&
                   (int)TAPGATE_IN_DOUBT == CLI_EXIT_IN_DOUBT,
               "these statuses are the program's exit statuses");

struct tapgate {
    struct tg_site *site; /* NULL if the open failed */
    struct tg_result result;
    char error[sizeof(struct tg_error)];
};

const char *tapgate_version(void)
{
    return TG_VERSION;
}

static void keep_error(struct tapgate *terminal, const struct tg_error *error)
{
    snprintf(terminal->error, sizeof terminal->error, "%s%s%s", error->message,
             error->remedy[0] ? "\n" : "", error->remedy);
}

static enum tapgate_status fail(struct tapgate *terminal, const struct tg_error *error)
{
    keep_error(terminal, error);
    return (enum tapgate_status)cli_exit_of_status(error->status);
}

static enum tg_status open_site(struct tapgate *terminal, const char *config,
                                struct tg_error *error)
{
    struct tg_terminal *engine = NULL;

    if (!config)
        return tg_fail(error, TG_ERR_INPUT, "tapgate_open needs the path of a " TG_CONFIG_NAME);
    enum tg_status status =
        tg_site_open(&(struct tg_site_source){ .config = config }, &terminal->site, error);

    if (status == TG_OK)
        status = tg_site_load_tariff(terminal->site, error);
    return status == TG_OK ? tg_site_terminal(terminal->site, &engine, error) : status;
}

enum tapgate_status tapgate_open(const char *config, struct tapgate **terminal)
{
    struct tapgate *made = calloc(1, sizeof *made);
    struct tg_error error = { 0 };

    *terminal = made;
    if (!made)
        return TAPGATE_FAULT;
    if (open_site(made, config, &error) == TG_OK)
        return TAPGATE_OK;
    tg_site_close(made->site);
    *made = (struct tapgate){ 0 };
    return fail(made, &error);
}

void tapgate_close(struct tapgate *terminal)
{
    if (terminal)
        tg_site_close(terminal->site);
    free(terminal);
}

static enum tapgate_status run(struct tapgate *terminal, struct tg_link *card,
                               const struct tg_request *request)
{
    struct tg_result *result = &terminal->result;
    struct tg_terminal *engine = NULL;
    enum tg_presence presence = TG_NO_CHIP;
    struct tg_error error = { 0 };

    if (tg_site_terminal(terminal->site, &engine, &error) != TG_OK ||
        tg_link_await(card, 0, &presence, &error) != TG_OK)
        return fail(terminal, &error);
    if (presence != TG_ONE_CHIP) {
        snprintf(terminal->error, sizeof terminal->error, "%s on the reader\npresent one card",
                 presence == TG_NO_CHIP ? "there is no card" : "there are several cards");
        return TAPGATE_NO_CARD;
    }
    if (tg_terminal_run(engine, card, request, result, &error) != TG_OK) {
        if (result->entry.seq == 0) {
            *result = (struct tg_result){ 0 };
            return fail(terminal, &error);
        }
        result->detail = error;
    }
    keep_error(terminal, &result->detail);
    return (enum tapgate_status)cli_exit_of_entry(&result->entry);
}

static enum tapgate_status transact(struct tapgate *terminal, const char *card, enum tg_kind kind,
                                    int64_t amount)
{
    struct tg_link *link = NULL;
    struct tg_error error = { 0 };

    if (!terminal || !terminal->site)
        return TAPGATE_BAD_INPUT; /* the error is still that of the open */
    terminal->result = (struct tg_result){ 0 };
    if (tg_site_card(terminal->site, card, &link, &error) != TG_OK)
        return fail(terminal, &error);
    enum tapgate_status status =
        run(terminal, link, &(struct tg_request){ .kind = kind, .amount = amount });

    /* A virtual card is locked while it is open. A reader is slow to open, so it stays. */
    if (!tg_link_is_reader(link))
        tg_site_drop(terminal->site, link);
    /* The transaction stands whatever becomes of this, and the next one meets a disk that fails. */
    tg_site_rest(terminal->site, &error);
    return status;
}

enum tapgate_status tapgate_tap(struct tapgate *terminal, const char *card)
{
    return transact(terminal, card, TG_KIND_TAP, 0);
}

enum tapgate_status tapgate_credit(struct tapgate *terminal, const char *card, int64_t amount)
{
    return transact(terminal, card, TG_KIND_CREDIT, amount);
}

enum tapgate_status tapgate_debit(struct tapgate *terminal, const char *card, int64_t amount)
{
    return transact(terminal, card, TG_KIND_DEBIT, amount);
}

const char *tapgate_error(const struct tapgate *terminal)
{
    return terminal ? terminal->error : "out of memory";
}

static const struct tg_entry *entry_of(const struct tapgate *terminal)
{
    static const struct tg_entry none;

    return terminal ? &terminal->result.entry : &none;
}

int64_t tapgate_result_seq(const struct tapgate *terminal)
{
    return entry_of(terminal)->seq;
}

const char *tapgate_result_reason(const struct tapgate *terminal)
{
    return tg_reason_name(entry_of(terminal)->reason);
}

const char *tapgate_result_card(const struct tapgate *terminal)
{
    return entry_of(terminal)->card;
}

const char *tapgate_result_currency(const struct tapgate *terminal)
{
    return entry_of(terminal)->currency;
}

int64_t tapgate_result_amount(const struct tapgate *terminal)
{
    return entry_of(terminal)->amount;
}

bool tapgate_result_balance(const struct tapgate *terminal, int64_t *balance)
{
    const struct tg_entry *entry = entry_of(terminal);

    if (entry->seq == 0 || entry->balance == TG_NO_BALANCE)
        return false;
    *balance = entry->balance;
    return true;
}
