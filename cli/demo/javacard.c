#include "cli/demo/javacard.h"

#include "cardside/field.h"
#include "issuer/gp_manage.h"

static enum tg_status prepare(struct gp_host *host, const struct gp_builtin *purse,
                              const struct scp02_keys *fresh, struct tg_error *error)
{
    const struct gp_login login = { scp02_test_keys(), GP_VERSION_ANY, SCP02_ENCRYPTED };
    const struct gp_install request = gp_builtin_request(purse);
    const struct gp_new_keys keys = { .version = 1, .des = { fresh->enc, fresh->mac, fresh->dek } };
    uint8_t atr[TG_ATR_MAX];
    struct tg_writer out = TG_WRITER(atr);
    struct tg_answer answer;

    if (gp_host_select(host, TG_NO_BYTES, error) != TG_OK ||
        gp_host_open(host, &login, error) != TG_OK ||
        gp_host_install(host, &request, &answer, error) != TG_OK ||
        gp_host_put_keys(host, &keys, error) != TG_OK)
        return error->status;
    return tg_link_reset(host->link, &out, error);
}

enum tg_status cli_demo_install(const struct cli_call *call, struct tg_link *card, const char *kind,
                                struct gp_aid *instance, struct tg_error *error)
{
    const struct gp_builtin *purse = gp_builtin_find(kind);
    struct tg_field field;
    struct gp_host host = { &field.link, .random = tg_random_system() };
    struct scp02_keys fresh;

    if (!purse)
        return tg_fail(error, TG_ERR_CHECK, "the javacard has no package %s", kind);
    *instance = purse->instance;
    tg_field_init(&field, card);
    if (call->source.wrap && call->source.wrap(&host.link, "card", error) != TG_OK)
        return error->status;
    tg_random_fill(host.random, &fresh, sizeof fresh);
    enum tg_status status = prepare(&host, purse, &fresh, error);

    tg_wipe(&fresh, sizeof fresh);
    gp_host_close(&host);
    tg_link_close(host.link);
    return status;
}
