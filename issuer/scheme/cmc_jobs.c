/* Describing a SAM, and maintaining one that is in use. */
#include <inttypes.h>
#include <string.h>

#include "core/hex.h"
#include "issuer/scheme/cmc_host.h"
#include "issuer/scheme/cmc_sam.h"

enum tg_status cmc_describe_sam(const void *profile, struct tg_link *link, struct tg_facts *facts,
                                struct tg_error *error)
{
    const struct cmc_profile *settings = profile;
    enum cmc_sam_state state;
    struct cmc_sam_info info;

    if (cmc_host_inspect(link, &state, &info, error) != TG_OK)
        return error->status;
    if (state == CMC_STATE_MANUFACTURED) {
        struct tg_run run = { .error = error };
        struct cmc_host sam = { .run = &run, .link = link };
        bool begun = cmc_host_has_file(&sam, CMC_PIN_SFI);

        tg_facts_sam(facts, cmc_sam_type_name(begun ? cmc_host_marked_type(&sam) : 0),
                     begun ? TG_SAM_HALF_ISSUED : TG_SAM_BLANK);
        return run.status;
    }
    tg_facts_sam(facts, cmc_sam_type_name(info.type),
                 state == CMC_STATE_BLOCKED ? TG_SAM_BLOCKED : TG_SAM_IN_USE);
    if (info.uses_left == CMC_UNSET)
        return TG_OK;
    tg_facts_number(facts, "uses_left", info.uses_left);
    if (info.uses_left <= settings->usage_warning)
        tg_facts_warn(facts,
                      "this SAM has %" PRIu32 " uses left and then blocks itself; issue a new SAM",
                      info.uses_left);
    return TG_OK;
}

static enum tg_status finish(const struct cmc_host *sam)
{
    cmc_host_leave(sam);
    return tg_run_end(sam->run);
}

static enum tg_status unblock(const struct tg_issuing *site, struct tg_link *link,
                              const char *argument, struct tg_error *error)
{
    struct tg_run run = tg_run_with_keys(site, error);
    struct cmc_host sam = cmc_host_attach(&run, link);

    (void)argument;
    for (unsigned pin = 1; pin <= CMC_PINS; pin++)
        cmc_host_call(&sam,
                      (struct cmc_step){ CMC_SAM_MANAGE_PIN, CMC_P1_PIN_UNBLOCK, (uint8_t)pin,
                                         TG_NO_BYTES, 0 },
                      NULL);
    tg_run_forget_refusals(&run, link);
    return finish(&sam);
}

static enum tg_status change_pin(const struct tg_issuing *site, struct tg_link *link,
                                 const char *argument, struct tg_error *error)
{
    const struct cmc_profile *now = site->profile;
    struct cmc_profile next;

    if (strlen(now->pin) < CMC_PIN_MIN) {
        tg_fail(error, TG_ERR_INPUT, "changing the PIN needs the present one");
        return tg_error_advise(error, "set pin in the [cmc] section of terminal.ini");
    }
    /* A PIN that terminal.ini could not hold would lock the terminal out. */
    enum tg_status status = tg_setting_parse(tg_settings_find(cmc_scheme.settings, "pin"), &next,
                                             argument ? argument : "", 0, error);

    if (status != TG_OK)
        return status;
    struct tg_run run = tg_run_with_keys(site, error);
    struct cmc_host sam = cmc_host_attach(&run, link);

    cmc_host_verify_pin(&sam, CMC_PIN_TERMINAL, now->pin);
    cmc_host_put_pin(&sam, CMC_P1_PIN_CHANGE, CMC_PIN_TERMINAL, next.pin);
    tg_run_forget_refusals(&run, link);
    tg_wipe(&next, sizeof next);
    return finish(&sam);
}

/* "15/02" */
static bool parse_key_ref(const char *text, struct tg_writer *out)
{
    if (strlen(text) != sizeof "FF/NN" - 1 || text[2] != '/')
        return false;
    const char digits[] = { text[0], text[1], text[3], text[4], '\0' };

    return tg_hex_parse(digits, out) && out->size == out->capacity;
}

static enum tg_status set_lock(const struct tg_issuing *site, struct tg_link *link, uint8_t p1,
                               const char *key, struct tg_error *error)
{
    uint8_t ref[sizeof(struct cmc_key_ref)];
    struct tg_writer out = TG_WRITER(ref);
    struct cmc_step step = { CMC_SAM_LOCK_KEY, p1, 0, TG_SPAN(ref), 0 };

    if (!key || !parse_key_ref(key, &out)) {
        tg_fail(error, TG_ERR_INPUT, "'%s' does not name a key", key ? key : "");
        return tg_error_advise(error,
                               "give file and number in hex, such as 15/02 for the debit key");
    }
    struct tg_run run = tg_run_with_keys(site, error);
    struct cmc_host sam = cmc_host_attach(&run, link);
    uint16_t sw = cmc_host_call(&sam, step, NULL);

    if (sw == TG_SW_CONDITIONS)
        run.status = tg_fail(error, TG_ERR_INPUT, "key %s of %s is already %s", key, link->name,
                             p1 == CMC_P1_LOCK ? "locked" : "unlocked");
    else if (sw == TG_SW_NO_FILE || sw == TG_SW_WRONG_DATA)
        run.status = tg_fail(error, TG_ERR_INPUT, "%s has no key %s", link->name, key);
    return finish(&sam);
}

static enum tg_status lock_key(const struct tg_issuing *site, struct tg_link *link,
                               const char *argument, struct tg_error *error)
{
    return set_lock(site, link, CMC_P1_LOCK, argument, error);
}

static enum tg_status unlock_key(const struct tg_issuing *site, struct tg_link *link,
                                 const char *argument, struct tg_error *error)
{
    return set_lock(site, link, CMC_P1_UNLOCK, argument, error);
}

static enum tg_status block(const struct tg_issuing *site, struct tg_link *link,
                            const char *argument, struct tg_error *error)
{
    const uint8_t blocked = CMC_STATE_BLOCKED;
    struct cmc_step step = { CMC_SAM_SET_TYPE_OR_STATE, CMC_P1_STATE, 0, tg_span_of(&blocked, 1),
                             0 };
    struct tg_run run = tg_run_with_keys(site, error);
    struct cmc_host sam = cmc_host_attach(&run, link);

    (void)argument;
    cmc_host_call(&sam, step, NULL);
    return finish(&sam);
}

const struct tg_sam_job cmc_sam_jobs[CMC_SAM_JOBS] = {
    { .name = "unblock", .help = "Give the SAM's PINs their tries back", .run = unblock },
    { .name = "change-pin",
      .argument = "PIN",
      .help = "Change PIN 1; then put the new one in terminal.ini",
      .secret = true,
      .run = change_pin },
    { .name = "lock-key",
      .argument = "FILE/NUMBER",
      .help = "Take a key out of use, such as 15/02",
      .run = lock_key },
    { .name = "unlock-key",
      .argument = "FILE/NUMBER",
      .help = "Put a locked key back into use",
      .run = unlock_key },
    { .name = "block", .help = "Block the SAM for good", .irreversible = true, .run = block },
};
