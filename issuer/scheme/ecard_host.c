/*
 * File 21 is written first with the SAM's type, and last with the mark that it is in use. Every
 * step in between can be done twice, so a run that was cut short is simply started again.
 */
#include "issuer/scheme/ecard_host.h"

#include <inttypes.h>
#include <string.h>

enum {
    KEY_INDEX = 0x01,
    ISSUER_SIZE = 8,
    KEY_HEADER_SIZE = 3,
};

#define TERMINAL_MAX INT64_C(0xFFFFFFFFFFFF)

/* After a step fails, the later ones do nothing. */
struct host {
    const struct tg_issuing *site;
    struct tg_link *link;
    struct ecard_state state;
    struct pboc_key master;
    struct pboc_key maintenance;
    struct tg_answer answer;
    enum tg_status status;
    struct tg_error *error;
};

static const char *const type_names[ECARD_SERVES_ALL + 1] = {
    [ECARD_SERVES_DEBIT] = "debit",
    [ECARD_SERVES_CREDIT] = "credit",
    [ECARD_SERVES_PRODUCT] = "product",
    [ECARD_SERVES_ALL] = "combo",
};

const char *ecard_type_name(uint8_t type)
{
    const char *name = type_names[type & ECARD_SERVES_ALL];

    return name ? name : "none";
}

uint8_t ecard_type_named(const char *name)
{
    for (size_t type = 0; type < TG_COUNT(type_names); type++)
        if (type_names[type] && strcmp(name, type_names[type]) == 0)
            return (uint8_t)type;
    return 0;
}

static struct tg_command selection_of(struct tg_span name)
{
    return tg_command_of(NULL, TG_ISO_SELECT, TG_SELECT_BY_NAME, 0, name, TG_LE_ALL);
}

static enum tg_status fail_foreign(const struct tg_link *sam, struct tg_error *error)
{
    tg_fail(error, TG_ERR_INPUT, "%s is not an E-card SAM", sam->name);
    return tg_error_advise(error, "check the link and the scheme");
}

enum tg_status ecard_host_inspect(struct tg_link *sam, struct ecard_state *state,
                                  struct tg_error *error)
{
    struct tg_command command = selection_of(ecard_pse_name);
    struct tg_answer answer;
    enum tg_status status = tg_link_exchange(sam, &command, &answer, error);

    *state = (struct ecard_state){ 0 };
    if (status != TG_OK)
        return status;
    if (answer.sw != ECARD_SW_LOCKED_FOR_GOOD &&
        !ecard_parse_sam_info(tg_answer_data(&answer), &state->info))
        return fail_foreign(sam, error);

    command = selection_of(ecard_aid);
    status = tg_link_exchange(sam, &command, &answer, error);
    if (status != TG_OK)
        return status;
    state->locked = answer.sw == ECARD_SW_SELECTED_LOCKED;
    state->locked_for_good = answer.sw == ECARD_SW_LOCKED_FOR_GOOD;
    if (answer.sw != TG_SW_OK && !state->locked && !state->locked_for_good)
        return fail_foreign(sam, error);
    return TG_OK;
}

static void begin(struct host *host)
{
    host->status = ecard_host_inspect(host->link, &host->state, host->error);
    if (host->status == TG_OK && host->state.locked_for_good) {
        tg_fail(host->error, TG_ERR_INPUT, "%s is locked for good", host->link->name);
        host->status = tg_error_advise(host->error, "issue a blank SAM in its place");
    }
}

static enum tg_status end(struct host *host)
{
    enum tg_status status = host->status;

    tg_wipe(host, sizeof *host);
    return status;
}

static struct pboc_key own_key(const struct host *host, struct tg_span master)
{
    const uint8_t *tail = host->state.info.serial + ECARD_SERIAL_SIZE - PBOC_FACTOR_SIZE;

    return pboc_diversify(master, tg_span_of(tail, PBOC_FACTOR_SIZE));
}

static void call(struct host *host, struct tg_command command)
{
    if (host->status == TG_OK)
        host->status = tg_link_call(host->link, &command, &host->answer, host->error);
}

static void get_challenge(struct host *host, uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE])
{
    struct tg_command command =
        tg_command_of(NULL, TG_ISO_GET_CHALLENGE, 0, 0, TG_NO_BYTES, ECARD_CHALLENGE_SIZE);

    memset(challenge, 0, TG_TIMECOS_CHALLENGE_SIZE);
    if (host->status == TG_OK)
        host->status =
            tg_link_fetch(host->link, &command, challenge, ECARD_CHALLENGE_SIZE, host->error);
}

static void call_secure(struct host *host, uint16_t code, uint8_t p1, struct tg_span data,
                        struct tg_span key)
{
    struct tg_apdu plain = {
        .cla = (uint8_t)(code >> 8), .ins = (uint8_t)code, .p1 = p1, .data = data
    };
    uint8_t protection = code == ECARD_SAM_WRITE_KEY ? TG_TIMECOS_PROTECTION : TG_TIMECOS_WITH_MAC;
    uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE];

    get_challenge(host, challenge);
    call(host, tg_timecos_protect(&ecard_sam_dictionary, &plain, protection, key, challenge));
}

static struct tg_attempt begin_attempt(struct host *host, const char *what, struct tg_span key)
{
    struct tg_attempt attempt = { host->link, TG_SPAN(host->state.info.serial), what, key };

    if (host->status == TG_OK)
        host->status = tg_refusals_check(host->site->refusals, &attempt, host->error);
    return attempt;
}

static void end_attempt(struct host *host, const struct tg_attempt *attempt)
{
    uint16_t sw = host->answer.sw;

    if (host->status == TG_ERR_REFUSED &&
        (sw == ECARD_SW_NOT_AUTHENTICATED || sw == TG_SW_MAC_WRONG))
        host->status = tg_refusals_add(host->site->refusals, attempt, sw, host->error);
}

static void authenticate(struct host *host, const char *what, struct tg_span key)
{
    uint8_t block[TG_DES_BLOCK];

    if (host->status != TG_OK)
        return;
    struct tg_attempt attempt = begin_attempt(host, what, key);

    get_challenge(host, block);
    pboc_cryptogram(key, TG_SPAN(block), block);
    call(host, tg_command_of(NULL, TG_ISO_EXTERNAL_AUTHENTICATE, 0, 0, TG_SPAN(block), TG_LE_NONE));
    end_attempt(host, &attempt);
}

static void write_key(struct host *host, struct tg_span master, struct ecard_loaded_key key)
{
    uint8_t clear[KEY_HEADER_SIZE + PBOC_KEY_SIZE];
    struct tg_writer out = TG_WRITER(clear);

    tg_put_u8(&out, key.usage);
    tg_put_u8(&out, key.version);
    tg_put_u8(&out, key.value.size == PBOC_KEY_SIZE ? ECARD_ALGORITHM_3DES : ECARD_ALGORITHM_DES);
    tg_put_span(&out, key.value);
    call_secure(host, ECARD_SAM_WRITE_KEY, 0, tg_written(&out), master);
    tg_wipe(clear, sizeof clear);
}

static void write_file(struct host *host, uint8_t sfi, struct tg_span content)
{
    call_secure(host, ECARD_SAM_UPDATE_BINARY_MAC, TG_BINARY_BY_SFI | sfi, content,
                pboc_key_bytes(&host->maintenance));
}

static void write_stage(struct host *host, uint8_t type, enum ecard_stage stage)
{
    struct ecard_sam_info info = host->state.info;
    uint8_t file[ECARD_SAM_FILE_SIZE];
    struct tg_writer out = TG_WRITER(file);

    info.type = type;
    info.stage = (uint8_t)stage;
    ecard_put_sam_file(&out, &info);
    write_file(host, ECARD_SFI_SAM, tg_written(&out));
}

/*
 * Selects a directory, gives it its maintenance key, and returns the master key that it has now.
 * Nothing shows whether an earlier run replaced the transport key, so finding out may cost one
 * try, which the right key then restores.
 */
static struct tg_span enter(struct host *host, const struct ecard_plan *plan, bool application)
{
    struct tg_span key = plan->admin.transport;

    if (host->status != TG_OK)
        return key;
    call(host, selection_of(application ? ecard_aid : ecard_pse_name));
    authenticate(host, application ? "application's transport key" : "transport key", key);
    if (host->status == TG_ERR_CREDENTIAL && host->state.info.stage == ECARD_STAGE_ISSUING) {
        host->status = TG_OK;
        key = pboc_key_bytes(&host->master);
        authenticate(host, application ? "application's master key" : "master key", key);
    }
    if (host->status == TG_ERR_CREDENTIAL)
        tg_error_advise(host->error, "not retrying, since three refusals block the key; check "
                                     "sam_transport and sam_master in keys.ini");
    write_key(host, key,
              (struct ecard_loaded_key){ ECARD_KEY_SAM_MAINTENANCE, 0,
                                         pboc_key_bytes(&host->maintenance) });
    return key;
}

static void replace_master(struct host *host, struct tg_span present)
{
    write_key(host, present,
              (struct ecard_loaded_key){ ECARD_KEY_MASTER, 0, pboc_key_bytes(&host->master) });
}

static void issue_mf(struct host *host, const struct ecard_plan *plan)
{
    struct tg_span present = enter(host, plan, false);
    uint8_t terminal[PBOC_TERMINAL_SIZE];
    struct tg_writer out = TG_WRITER(terminal);

    write_stage(host, plan->type, ECARD_STAGE_ISSUING);
    replace_master(host, present);
    tg_put_u16(&out, (uint16_t)(host->site->terminal >> 32));
    tg_put_u32(&out, (uint32_t)host->site->terminal);
    write_file(host, ECARD_SFI_TERMINAL, tg_written(&out));
}

/* File 23 names the issuer as its own acquirer. Its dates stay zero, as nothing enforces them. */
static void issue_application(struct host *host, const struct ecard_plan *plan)
{
    uint8_t file[1 + 2 * ISSUER_SIZE];
    struct tg_writer out = TG_WRITER(file);

    replace_master(host, enter(host, plan, true));
    for (size_t i = 0; i < plan->key_count; i++)
        write_key(host, pboc_key_bytes(&host->master), plan->keys[i]);
    tg_put_u8(&out, KEY_INDEX);
    tg_put_span(&out, plan->issuer);
    tg_put_span(&out, plan->issuer);
    write_file(host, ECARD_SFI_APPLICATION, tg_written(&out));
}

static enum tg_status check_request(const struct host *host, const struct ecard_plan *plan)
{
    const struct ecard_sam_info *info = &host->state.info;
    struct tg_error *error = host->error;

    if (host->site->terminal < 0 || host->site->terminal > TERMINAL_MAX) {
        tg_fail(error, TG_ERR_INPUT, "an E-card SAM cannot be bound to terminal %" PRId64,
                host->site->terminal);
        return tg_error_advise(error, "use a terminal id up to %" PRId64, TERMINAL_MAX);
    }
    if (info->stage >= ECARD_STAGE_IN_USE) {
        tg_fail(error, TG_ERR_INPUT, "%s is already issued and in use", host->link->name);
        return tg_error_advise(error, "a SAM is issued once; take a blank one");
    }
    if (info->stage == ECARD_STAGE_ISSUING && info->type != plan->type) {
        tg_fail(error, TG_ERR_INPUT, "%s is half issued as a %s SAM", host->link->name,
                ecard_type_name(info->type));
        return tg_error_advise(error, "its keys cannot be removed: issue it as %s, for that scheme",
                               ecard_type_name(info->type));
    }
    return TG_OK;
}

enum tg_status ecard_host_issue(const struct tg_issuing *site, struct tg_link *sam,
                                const struct ecard_plan *plan, struct tg_error *error)
{
    struct host host = { .site = site, .link = sam, .error = error };

    begin(&host);
    if (host.status == TG_OK)
        host.status = check_request(&host, plan);
    host.master = own_key(&host, plan->admin.master);
    host.maintenance = own_key(&host, plan->admin.maintenance);

    issue_mf(&host, plan);
    issue_application(&host, plan);
    call(&host, selection_of(ecard_pse_name));
    write_stage(&host, plan->type, ECARD_STAGE_IN_USE);
    return end(&host);
}

enum tg_status ecard_host_unblock(const struct tg_issuing *site, struct tg_link *sam,
                                  struct tg_span maintenance, struct tg_error *error)
{
    struct host host = { .site = site, .link = sam, .error = error };

    begin(&host);
    if (host.status == TG_OK && !host.state.locked) {
        tg_fail(error, TG_ERR_INPUT, "%s is not locked", sam->name);
        host.status = tg_error_advise(error, "there is nothing to unblock");
    }
    host.maintenance = own_key(&host, maintenance);
    struct tg_attempt attempt =
        begin_attempt(&host, "maintenance key", pboc_key_bytes(&host.maintenance));

    call_secure(&host, ECARD_SAM_UNBLOCK, 0, TG_NO_BYTES, attempt.secret);
    end_attempt(&host, &attempt);
    if (host.status == TG_ERR_CREDENTIAL)
        tg_error_advise(error, "not retrying, since three refusals lock the SAM for good; check "
                               "sam_maintenance in keys.ini");
    return end(&host);
}
