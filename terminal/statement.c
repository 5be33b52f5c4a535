#include "terminal/statement.h"

#include "terminal/driver.h"

/* Any SAM that meets cards can read one. If none opens, the error is the debit SAM's. */
static enum tg_status open_any_sam(const struct tg_sams *sams, const struct tg_scheme *scheme,
                                   struct tg_sam_setup *setup, struct tg_error *error)
{
    static const enum tg_role roles[] = { TG_ROLE_DEBIT, TG_ROLE_CREDIT, TG_ROLE_PRODUCT };
    struct tg_error later;

    for (size_t i = 0; i < TG_COUNT(roles); i++) {
        setup->role = roles[i];
        if (sams->open(sams->site, scheme, roles[i], &setup->link, i ? &later : error) == TG_OK)
            return TG_OK;
    }
    return error->status;
}

static enum tg_status read_one(const struct tg_statement_keys *keys,
                               const struct tg_site_scheme *scheme, struct tg_link *card,
                               struct tg_statement *statement, struct tg_error *error)
{
    const struct tg_driver *driver = scheme->driver;

    *statement = (struct tg_statement){ .scheme = driver->scheme };
    enum tg_status status = driver->read_statement(card, scheme->profile, statement, error);

    if (status != TG_ERR_CREDENTIAL || !driver->read_keyed_statement)
        return status;
    if (!keys)
        return TG_ERR_REFUSED;
    struct tg_sam_setup setup = { .profile = scheme->profile, .refusals = keys->refusals };
    struct tg_sam_state state = { 0 };

    if (open_any_sam(&keys->sams, driver->scheme, &setup, error) == TG_OK &&
        driver->ready_sam(&setup, &state, error) == TG_OK)
        return driver->read_keyed_statement(card, setup.link, statement, error);
    /* These two would be taken for the card's. */
    if (error->status == TG_ERR_REFUSED || error->status == TG_ERR_ANSWER)
        error->status = TG_ERR_DEVICE;
    return error->status;
}

enum tg_status tg_statement_read(const struct tg_site_scheme *schemes, size_t count,
                                 struct tg_link *card, struct tg_statement *statement,
                                 struct tg_error *error)
{
    return tg_statement_read_with(NULL, schemes, count, card, statement, error);
}

enum tg_status tg_statement_read_with(const struct tg_statement_keys *keys,
                                      const struct tg_site_scheme *schemes, size_t count,
                                      struct tg_link *card, struct tg_statement *statement,
                                      struct tg_error *error)
{
    struct tg_error malformed = { .status = TG_OK };

    for (size_t i = 0; i < count; i++) {
        enum tg_status status = read_one(keys, &schemes[i], card, statement, error);

        /* One scheme's command may mean something else to another scheme's card. */
        if (status != TG_ERR_REFUSED && status != TG_ERR_ANSWER)
            return status;
        if (status == TG_ERR_ANSWER && malformed.status == TG_OK)
            malformed = *error;
    }
    if (malformed.status != TG_OK) {
        *error = malformed;
        return error->status;
    }
    return tg_fail(error, TG_ERR_REFUSED, "%s has no purse that tapgate knows", card->name);
}
