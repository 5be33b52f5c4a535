#include "cli/service/service.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cli/service/equipment.h"
#include "cli/service/pruner.h"
#include "cli/service/visit.h"

enum {
    IDLE_MS = 250,  /* each wait for a card ends in an extra look, so few are cheaper */
    PAUSE_MS = 100, /* out of service */
    GLANCE_MS = 25, /* how closely a card that has paid is watched */
    CHECK_EVERY_MS = 500,
    FIRST_RETRY_MS = 100,
    LAST_RETRY_MS = 3200,
};

struct tg_service {
    struct tg_service_parts parts;
    struct tg_equipment equipment;
    bool in_service;
    struct tg_error cause; /* as last told */
    int64_t check_at_ms;
    int64_t retry_ms;
    struct tg_visit visit;
    struct tg_pruner pruner;
    bool selected; /* the reader is in session with the visit's card */
    bool crowded;
    int64_t crowded_until_ms;
    bool told_waiting;
    int64_t taps;
};

static int64_t real_now_ms(void)
{
    return tg_stopwatch() / 1000;
}

static void real_sleep_ms(int64_t ms)
{
    nanosleep(&(struct timespec){ (time_t)(ms / 1000), (long)(ms % 1000) * 1000000 }, NULL);
}

const struct tg_pace tg_real_pace = { real_now_ms, real_sleep_ms };

static int64_t now_ms(const struct tg_service *service)
{
    return service->parts.pace->now_ms();
}

static void tell(struct tg_service *service, struct tg_service_event event)
{
    for (struct tg_listener *const *listener = service->parts.listeners; *listener; listener++)
        (*listener)->hear(*listener, &event);
    if (event.news == TG_NEWS_TAP || event.news == TG_NEWS_SEVERAL_CARDS ||
        event.news == TG_NEWS_OUT_OF_SERVICE)
        service->told_waiting = false;
}

/* Being in service */

static void suspend(struct tg_service *service, const struct tg_error *cause)
{
    bool is_news = service->in_service || strcmp(cause->message, service->cause.message) != 0;

    service->in_service = false;
    service->cause = *cause;
    service->check_at_ms = now_ms(service) + service->retry_ms;
    if (service->retry_ms < LAST_RETRY_MS)
        service->retry_ms *= 2;
    if (is_news)
        tell(service, (struct tg_service_event){ TG_NEWS_OUT_OF_SERVICE, .cause = cause });
}

static enum tg_status check_all(struct tg_service *service, struct tg_error *error)
{
    for (struct tg_listener *const *listener = service->parts.listeners; *listener; listener++)
        if ((*listener)->check && (*listener)->check(*listener, error) != TG_OK)
            return error->status;
    return tg_equipment_check(&service->equipment, error);
}

static void note_check(struct tg_service *service, const struct tg_error *error)
{
    bool was_in_service = service->in_service;

    if (error->status != TG_OK) {
        suspend(service, error);
        return;
    }
    service->in_service = true;
    service->check_at_ms = now_ms(service) + CHECK_EVERY_MS;
    /* Only a second good check ends the back-off, or a part that fails on use would never rest. */
    if (was_in_service)
        service->retry_ms = FIRST_RETRY_MS;
    else
        tell(service, (struct tg_service_event){ .news = TG_NEWS_IN_SERVICE });
}

static void check(struct tg_service *service)
{
    struct tg_error error;

    error.status = check_all(service, &error);
    note_check(service, &error);
}

/* Cards */

static void tap(struct tg_service *service)
{
    struct tg_site *site = service->parts.site;
    struct tg_terminal *terminal = NULL;
    struct tg_result result = { 0 };
    struct tg_error error;
    int64_t start_ms = now_ms(service);
    bool staff = tg_site_config(site)->rules.terminal.admit == TG_ADMIT_IDENTITY;
    struct tg_request request = { .kind = staff ? TG_KIND_VERIFY : TG_KIND_TAP };
    enum tg_status status = tg_site_terminal(site, &terminal, &error);

    if (status == TG_OK)
        status = tg_terminal_run(terminal, service->equipment.reader, &request, &result, &error);
    tg_visit_note_tap(&service->visit, &result.entry, start_ms,
                      1000 * tg_site_config(site)->rules.fares.recovery);
    service->selected = !service->visit.unfinished;
    if (result.entry.seq != 0) {
        service->taps++;
        tell(service, (struct tg_service_event){ TG_NEWS_TAP, .result = &result });
    }
    if (status == TG_ERR_CREDENTIAL)
        service->equipment.refusal = error;
    if (status != TG_OK)
        suspend(service, &error);
    else
        service->check_at_ms = 0;
}

/* By the application's number, since a radio UID may be new each time. */
static bool is_another_card(struct tg_service *service)
{
    struct tg_site *site = service->parts.site;
    const struct tg_rules *rules = &tg_site_config(site)->rules;
    struct tg_statement_keys keys = { tg_site_sams(site), tg_site_refusals(site) };
    struct tg_statement statement;
    struct tg_error error;

    /* One that was cut short before it gave a number could be any card. */
    return (service->visit.card[0] || !service->visit.unfinished) &&
           tg_statement_read_with(&keys, rules->schemes, rules->scheme_count,
                                  service->equipment.reader, &statement, &error) == TG_OK &&
           strcmp(statement.card, service->visit.card) != 0;
}

/* Of two cards in a wallet one leaves first, so each must be gone as long as any card. */
static void meet_crowd(struct tg_service *service)
{
    service->crowded_until_ms = now_ms(service) + TG_LEFT_AFTER_MS;
    if (!service->crowded && service->in_service)
        tell(service, (struct tg_service_event){ .news = TG_NEWS_SEVERAL_CARDS });
    service->crowded = true;
}

static void meet_card(struct tg_service *service)
{
    struct tg_visit *visit = &service->visit;

    if (!tg_visit_wants_tap(visit, now_ms(service)) && is_another_card(service))
        *visit = (struct tg_visit){ 0 };
    if (!tg_visit_wants_tap(visit, now_ms(service)))
        service->selected = true;
    else if (service->in_service)
        tap(service);
}

/* Just after a look that found nobody, so that no card is known to be waiting. */
static void use_lull(struct tg_service *service)
{
    struct tg_pruner *pruner = &service->pruner;

    if (service->in_service && !service->crowded && !tg_visit_is_on(&service->visit) &&
        tg_pruner_turn(pruner, service->parts.site, now_ms(service)))
        tell(service, (struct tg_service_event){ TG_NEWS_NOT_PRUNED, .cause = &pruner->trouble });
}

static enum tg_status look(struct tg_service *service, struct tg_error *error)
{
    struct tg_link *reader = service->equipment.reader;
    enum tg_presence presence = TG_NO_CHIP;
    int64_t start_ms = now_ms(service);
    int64_t taps = service->taps;
    int patience_ms = tg_visit_is_on(&service->visit) ? GLANCE_MS : IDLE_MS;

    if (service->selected && tg_link_holds(reader, &service->selected, error) != TG_OK)
        return error->status;
    if (!service->selected && tg_link_await(reader, patience_ms, &presence, error) != TG_OK)
        return error->status;
    if (presence == TG_MANY_CHIPS)
        meet_crowd(service);
    service->crowded &= now_ms(service) < service->crowded_until_ms;
    if (!service->selected && presence == TG_NO_CHIP) {
        tg_visit_note_absence(&service->visit, start_ms, now_ms(service));
        use_lull(service);
        return TG_OK;
    }
    service->visit.missing = false;
    if (presence == TG_ONE_CHIP && !service->crowded)
        meet_card(service);
    if (service->taps == taps)
        service->parts.pace->sleep_ms(GLANCE_MS);
    return TG_OK;
}

void tg_service_turn(struct tg_service *service)
{
    struct tg_error error;

    tell(service, (struct tg_service_event){ .news = TG_NEWS_ALIVE });
    if (now_ms(service) >= service->check_at_ms)
        check(service);
    bool has_visitor = tg_visit_is_on(&service->visit);

    if (service->in_service && !has_visitor && !service->crowded && !service->told_waiting) {
        service->told_waiting = true;
        tell(service, (struct tg_service_event){ .news = TG_NEWS_WAITING });
    }
    /* Out of service, a card that has paid is still watched, to see it leave. */
    if (!service->equipment.reader || (!service->in_service && !has_visitor)) {
        service->parts.pace->sleep_ms(PAUSE_MS);
    } else if (look(service, &error) != TG_OK) {
        /* Time without a reader is not time in which the card was seen to be absent. */
        service->selected = false;
        service->visit.missing = false;
        tg_equipment_lose_reader(&service->equipment, &error);
        suspend(service, &error);
    }
}

enum tg_status tg_service_open(const struct tg_service_parts *parts, struct tg_service **service,
                               struct tg_error *error)
{
    struct tg_service *made = calloc(1, sizeof *made);
    struct tg_error cause;

    *service = NULL;
    if (!made)
        return tg_fail_memory(error);
    made->parts = *parts;
    made->retry_ms = FIRST_RETRY_MS;
    enum tg_status status = tg_equipment_init(&made->equipment, parts->site, parts->card, error);

    if (status == TG_OK && (cause.status = check_all(made, &cause)) == TG_ERR_INPUT) {
        *error = cause;
        status = TG_ERR_INPUT;
    }
    if (status != TG_OK) {
        free(made);
        return status;
    }
    note_check(made, &cause);
    *service = made;
    return TG_OK;
}

void tg_service_close(struct tg_service *service)
{
    if (!service)
        return;
    tell(service, (struct tg_service_event){ .news = TG_NEWS_STOPPING });
    tg_pruner_stop(&service->pruner);
    free(service);
}

void tg_service_reload(struct tg_service *service, struct tg_overrides overrides)
{
    struct tg_error error;

    tell(service, (struct tg_service_event){ .news = TG_NEWS_RELOADING });
    /* The retention may be about to grow. */
    tg_pruner_stop(&service->pruner);
    bool done = tg_equipment_reload(&service->equipment, overrides, &error) == TG_OK;

    tell(service, (struct tg_service_event){ TG_NEWS_RELOADED, .cause = done ? NULL : &error });
    service->retry_ms = FIRST_RETRY_MS;
    check(service);
}

int64_t tg_service_taps(const struct tg_service *service)
{
    return service->taps;
}
