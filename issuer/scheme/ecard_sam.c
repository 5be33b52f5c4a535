#include "issuer/scheme/ecard_sam.h"

#include <stdio.h>

#include "core/hex.h"
#include "core/scheme/pboc_profile.h"
#include "issuer/scheme/ecard_host.h"
#include "issuer/scheme/pboc_keys.h"

/* A debit SAM has neither the load key nor the TAC key, so it makes no value and no receipt. */
enum tg_status ecard_issue_sam(const struct tg_issuing *site, struct tg_link *sam, const char *type,
                               struct tg_error *error)
{
    const struct pboc_keys *keys = site->keys;
    const struct pboc_profile *profile = site->profile;
    const struct {
        uint8_t holder;
        uint8_t usage;
        const struct tg_blob *value;
    } all[] = {
        { ECARD_SERVES_DEBIT, ECARD_USAGE_PURCHASE, &keys->purchase },
        { ECARD_SERVES_DEBIT, ECARD_USAGE_IDENTIFY, &keys->identify },
        { ECARD_SERVES_CREDIT, ECARD_USAGE_LOAD, &keys->load },
        { ECARD_SERVES_CREDIT, ECARD_USAGE_TAC, &keys->tac },
        { ECARD_SERVES_PRODUCT, ECARD_USAGE_MAINTENANCE, &keys->maintenance },
    };
    struct ecard_loaded_key chosen[TG_COUNT(all)];
    struct ecard_plan plan = {
        .type = ecard_type_named(type),
        .issuer = tg_blob_bytes(&profile->issuer),
        .admin = { tg_blob_bytes(&keys->sam_transport), tg_blob_bytes(&keys->sam_master),
                   tg_blob_bytes(&keys->sam_maintenance) },
        .keys = chosen,
    };

    if (plan.type == 0) {
        tg_fail(error, TG_ERR_INPUT, "'%s' is not a type of E-card SAM", type);
        return tg_error_advise(error, "use debit, credit, product or combo");
    }
    for (size_t i = 0; i < TG_COUNT(all); i++)
        if (plan.type & all[i].holder)
            chosen[plan.key_count++] = (struct ecard_loaded_key){ all[i].usage, ECARD_KEY_VERSION,
                                                                  tg_blob_bytes(all[i].value) };
    return ecard_host_issue(site, sam, &plan, error);
}

struct condition {
    const char *name;
    const char *warning;
};

static struct condition condition_of(const struct ecard_state *state)
{
    if (state->locked_for_good)
        return (struct condition){ "blocked", "this SAM is locked for good; replace it" };
    if (state->locked)
        return (struct condition){ "locked", "too many wrong MACs from cards have locked this SAM; "
                                             "run 'tapgate sam unblock'" };
    if (state->info.stage == ECARD_STAGE_ISSUING)
        return (struct condition){ "perso", "its issuing was cut short; run it again" };
    return (struct condition){ state->info.stage == ECARD_STAGE_BLANK ? "manufactured" : "usage",
                               "" };
}

enum tg_status ecard_describe_sam(const void *profile, struct tg_link *sam, struct tg_facts *facts,
                                  struct tg_error *error)
{
    struct ecard_state state;
    const struct ecard_sam_info *info = &state.info;
    char serial[TG_HEX_SIZE(ECARD_SERIAL_SIZE)];
    enum tg_status status = ecard_host_inspect(sam, &state, error);

    (void)profile;
    if (status != TG_OK)
        return status;
    struct condition condition = condition_of(&state);
    struct tg_reader terminal = tg_reader_of(TG_SPAN(info->terminal));
    int64_t high = tg_get_u16(&terminal);

    tg_facts_text(facts, "type", "%s", ecard_type_name(info->type));
    tg_facts_text(facts, "state", "%s", condition.name);
    snprintf(facts->warning, sizeof facts->warning, "%s", condition.warning);
    if (state.locked_for_good)
        return TG_OK;
    tg_facts_text(facts, "serial", "%s",
                  tg_hex_format(TG_SPAN(info->serial), serial, sizeof serial));
    tg_facts_text(facts, "instruction_set", "%02X", info->instruction_set);
    if (info->stage == ECARD_STAGE_IN_USE)
        tg_facts_number(facts, "terminal", high << 32 | tg_get_u32(&terminal));
    return TG_OK;
}

static enum tg_status unblock(const struct tg_issuing *site, struct tg_link *sam,
                              const char *argument, struct tg_error *error)
{
    const struct pboc_keys *keys = site->keys;

    (void)argument;
    if (!keys) {
        tg_fail(error, TG_ERR_INPUT, "unblocking a SAM takes the site's keys");
        return tg_error_advise(error, "run it where keys.ini is");
    }
    return ecard_host_unblock(site, sam, tg_blob_bytes(&keys->sam_maintenance), error);
}

const struct tg_sam_job ecard_sam_jobs[ECARD_SAM_JOB_COUNT] = {
    { .name = "unblock",
      .help = "Unlock a SAM that wrong MACs from cards have locked",
      .run = unblock },
};
