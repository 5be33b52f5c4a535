#include "cli/service/equipment.h"

static const struct tg_rules *rules_of(const struct tg_equipment *equipment)
{
    return &tg_site_config(equipment->site)->rules;
}

enum tg_status tg_equipment_init(struct tg_equipment *equipment, struct tg_site *site,
                                 const char *card, struct tg_error *error)
{
    const struct tg_rules *rules = &tg_site_config(site)->rules;
    struct tg_terminal *terminal;
    struct tg_address sam;

    *equipment = (struct tg_equipment){ .site = site };
    enum tg_status status = tg_site_card_address(site, card, &equipment->reader_address, error);

    for (size_t i = 0; status == TG_OK && i < rules->scheme_count; i++)
        status =
            tg_site_sam_address(site, rules->schemes[i].driver->scheme, TG_ROLE_DEBIT, &sam, error);
    if (status == TG_OK)
        status = tg_site_load_tariff(site, error);
    if (status == TG_OK)
        status = tg_site_terminal(site, &terminal, error);
    /* A full disk passes by itself, which a damaged journal or a second writer does not. */
    return status == TG_ERR_STORAGE && tg_site_is_short_of_room(site) ? TG_OK : status;
}

enum tg_status tg_equipment_lose_reader(struct tg_equipment *equipment, struct tg_error *error)
{
    tg_site_drop(equipment->site, equipment->reader);
    equipment->reader = NULL;
    return tg_error_locate(error, "the reader");
}

static enum tg_status open_reader(struct tg_equipment *equipment, struct tg_error *error)
{
    enum tg_presence presence;

    /* A reader may open and yet be unable to look. */
    if (tg_site_link(equipment->site, &equipment->reader_address, "card", &equipment->reader,
                     error) == TG_OK &&
        tg_link_await(equipment->reader, 0, &presence, error) == TG_OK)
        return TG_OK;
    return tg_equipment_lose_reader(equipment, error);
}

/* Schemes may share a SAM. */
static void drop_sam(struct tg_equipment *equipment, struct tg_link *link)
{
    for (size_t i = 0; i < TG_SCHEMES_MAX; i++)
        if (equipment->sams[i] == link)
            equipment->sams[i] = NULL;
    tg_site_drop(equipment->site, link);
}

static enum tg_status check_session(struct tg_link *sam, struct tg_error *error)
{
    bool holds = false;

    if (tg_link_holds(sam, &holds, error) != TG_OK)
        return tg_error_locate(error, "the debit SAM");
    if (holds)
        return TG_OK;
    tg_fail(error, TG_ERR_GONE, "the debit SAM (%s) was removed or reset", sam->name);
    return tg_error_advise(error, "if it does not come back by itself, see: tapgate doctor");
}

static enum tg_status check_sam(struct tg_equipment *equipment, size_t place,
                                struct tg_error *error)
{
    const struct tg_site_scheme *scheme = &rules_of(equipment)->schemes[place];
    struct tg_link **link = &equipment->sams[place];
    struct tg_terminal *terminal = NULL;
    enum tg_status status =
        *link ? check_session(*link, error)
              : tg_site_sam(equipment->site, scheme->driver->scheme, TG_ROLE_DEBIT, link, error);

    if (status == TG_OK)
        status = tg_site_terminal(equipment->site, &terminal, error);
    if (status == TG_OK)
        status = tg_terminal_ready(terminal, scheme, TG_KIND_TAP, error);
    if (status == TG_OK)
        return TG_OK;
    /* Letting go also lets a person run `sam info` or `sam unblock` on it. */
    drop_sam(equipment, *link);
    equipment->suspect = place;
    tg_error_locate(error, "%s", scheme->driver->scheme->name);
    if (status == TG_ERR_CREDENTIAL)
        equipment->refusal = *error;
    return status;
}

static enum tg_status check_sams(struct tg_equipment *equipment, struct tg_error *error)
{
    size_t count = rules_of(equipment)->scheme_count;
    enum tg_status status = equipment->refusal.status;

    if (status != TG_OK)
        *error = equipment->refusal;
    /* The suspect goes first, so that waiting for it does not wear the others with PIN checks. */
    for (size_t i = 0; status == TG_OK && i < count; i++)
        status = check_sam(equipment, (equipment->suspect + i) % count, error);
    return status;
}

enum tg_status tg_equipment_check(struct tg_equipment *equipment, struct tg_error *error)
{
    struct tg_terminal *terminal;
    struct tg_deny_summary denied;
    enum tg_status status = equipment->reader ? TG_OK : open_reader(equipment, error);

    if (status == TG_OK)
        status = tg_site_terminal(equipment->site, &terminal, error);
    if (status == TG_OK)
        status = tg_site_rest(equipment->site, error);
    if (status == TG_OK)
        status = tg_deny_summarise(tg_site_deny(equipment->site), &denied, error);
    return status == TG_OK ? check_sams(equipment, error) : status;
}

enum tg_status tg_equipment_reload(struct tg_equipment *equipment, struct tg_overrides overrides,
                                   struct tg_error *error)
{
    enum tg_status status = tg_site_reload(equipment->site, overrides, error);

    if (status != TG_OK)
        return status;
    equipment->refusal = (struct tg_error){ 0 };
    /* The schemes may have changed places. */
    for (size_t i = 0; i < TG_SCHEMES_MAX; i++)
        drop_sam(equipment, equipment->sams[i]);
    return TG_OK;
}
