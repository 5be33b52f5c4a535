#include "issuer/scheme/cipurse_sam_keys.h"

#include <assert.h>

#include "core/scheme/cipurse_relay.h"
#include "issuer/scheme/cipurse_sam_state.h"

/* A master SAM's own keys, after the plan's: operational to get in, and personalisation to copy. */
enum {
    TRANSPORT_ID = CIPURSE_PLAN_KEYS_MAX + 1,
    ADMIN_ID,
};

struct cipurse_key_source cipurse_transport_key(const struct cipurse_sam_plan *plan)
{
    return (struct cipurse_key_source){ "transport key", plan->transport, TRANSPORT_ID,
                                        CIPURSE_SAM_MASTER };
}

struct cipurse_key_source cipurse_admin_key(const struct cipurse_sam_plan *plan, uint8_t mode)
{
    return (struct cipurse_key_source){ "administration key", plan->admin, ADMIN_ID, mode };
}

static void hold(struct cipurse_holdings *keys, uint8_t set, uint8_t use,
                 struct cipurse_key_source source)
{
    keys->items[keys->count++] = (struct cipurse_holding){ set, source.id, use, false, source };
}

void cipurse_choose_keys(const struct cipurse_sam_plan *plan, uint8_t holders,
                         struct cipurse_holdings *keys)
{
    bool is_master = holders == CIPURSE_FOR_MASTER;

    assert(plan->key_count <= CIPURSE_PLAN_KEYS_MAX);
    keys->count = 0;
    for (size_t i = 0; i < plan->key_count; i++) {
        const struct cipurse_planned_key *key = &plan->keys[i];
        struct cipurse_key_source source = { "key", key->value, (uint16_t)(i + 1),
                                             CIPURSE_SAM_MASTER };

        if (is_master)
            hold(keys, CIPURSE_SAM_PERSONALISATION, CIPURSE_SAM_KEY_EXPORT_MASTER, source);
        else if (key->holders & holders)
            keys->items[keys->count++] =
                (struct cipurse_holding){ key->set, key->id, key->use, key->counted, source };
    }
    if (!is_master)
        return;
    struct cipurse_key_source transport = cipurse_transport_key(plan);
    struct cipurse_key_source admin = cipurse_admin_key(plan, CIPURSE_SAM_MASTER);

    hold(keys, CIPURSE_SAM_OPERATIONAL, CIPURSE_SAM_KEY_AUTHENTICATE, transport);
    hold(keys, CIPURSE_SAM_OPERATIONAL, CIPURSE_SAM_KEY_AUTHENTICATE, admin);
    hold(keys, CIPURSE_SAM_PERSONALISATION, CIPURSE_SAM_KEY_EXPORT_MASTER, transport);
    hold(keys, CIPURSE_SAM_PERSONALISATION,
         CIPURSE_SAM_KEY_EXPORT_MASTER | CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED, admin);
}

/* A SAM with another site's keys would look issued, and then fail every card. */
static void compare_key(struct cipurse_sam_session *master, struct cipurse_key_source key)
{
    const uint8_t name[] = { CIPURSE_SAM_PERSONALISATION, 0, (uint8_t)key.id };
    struct cipurse_sam_key_info info;
    uint8_t kvv[CIPURSE_KVV_SIZE];

    if (key.value.size != CIPURSE_KEY_SIZE)
        return;
    cipurse_kvv(key.value.data, kvv);
    cipurse_session_call(master, tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_GET_KEY_INFO, 0,
                                               0, TG_SPAN(name), TG_LE_ALL));
    if (!cipurse_sam_parse_key_info(tg_answer_data(&master->run.answer), &info) ||
        !tg_span_equal(TG_SPAN(info.kvv), TG_SPAN(kvv)))
        tg_run_refuse(&master->run, "issue a new master SAM from these keys",
                      "the master SAM %s has other keys than keys.ini", master->link->name);
}

enum tg_status cipurse_open_master(const struct tg_issuing *site,
                                   const struct cipurse_sam_plan *plan,
                                   const struct cipurse_holdings *keys, struct tg_link **link,
                                   struct tg_error *error)
{
    struct cipurse_login login = { CIPURSE_SAM_TYPE_CIPURSE, plan->scheme->name, plan->password };

    if (site->sams.open(site->sams.site, plan->scheme, TG_ROLE_MASTER, link, error) != TG_OK)
        return error->status;
    struct cipurse_sam_session master = { .run.error = error, .link = *link };
    struct cipurse_sam_status status = cipurse_sam_inspect(&master);

    if (status.holders != CIPURSE_FOR_MASTER || status.application != plan->application)
        tg_run_refuse(&master.run, "issue the master SAM first", "%s is not a master SAM for %s",
                      master.link->name, plan->scheme->name);
    if (tg_run_ok(&master.run))
        master.run.status = cipurse_relay_log_in_to(master.link, login, site->refusals, error);
    compare_key(&master, cipurse_transport_key(plan));
    compare_key(&master, cipurse_admin_key(plan, CIPURSE_SAM_MASTER));
    for (size_t i = 0; i < keys->count; i++)
        compare_key(&master, keys->items[i].source);
    return cipurse_session_end(&master);
}
