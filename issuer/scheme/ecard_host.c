/*
 * File 21 is written first with the SAM's type, and last with the mark that it is in use. Every
 * step in between can be done twice, so a run that was cut short is simply started again.
 */
#include "issuer/scheme/ecard_host.h"

#include <inttypes.h>

#include "issuer/run.h"
#include "issuer/scheme/ecard_state.h"

enum {
    KEY_INDEX = 0x01,
    ISSUER_SIZE = 8,
    KEY_HEADER_SIZE = 3,
};

#define TERMINAL_MAX INT64_C(0xFFFFFFFFFFFF)

struct host {
    struct tg_run run;
    struct tg_link *link;
    uint8_t type; /* that it is being issued as */
    struct ecard_state state;
    struct pboc_key master;
    struct pboc_key maintenance;
};

static void begin(struct host *host)
{
    host->run.status = ecard_inspect(host->link, &host->state, host->run.error);
    if (host->state.locked_for_good)
        tg_run_refuse(&host->run, "issue a blank SAM in its place", "%s is blocked for good",
                      host->link->name);
}

static enum tg_status end(struct host *host)
{
    enum tg_status status = host->run.status;

    tg_wipe(host, sizeof *host);
    return status;
}

static struct pboc_key own_key(const struct host *host, struct tg_span master)
{
    const uint8_t *tail = host->state.info.serial + ECARD_SERIAL_SIZE - PBOC_FACTOR_SIZE;

    return pboc_diversify(master, tg_span_of(tail, PBOC_FACTOR_SIZE));
}

static void get_challenge(struct host *host, uint8_t challenge[ECARD_CHALLENGE_SIZE])
{
    tg_run_fetch(&host->run, host->link,
                 tg_command_of(NULL, TG_ISO_GET_CHALLENGE, 0, 0, TG_NO_BYTES, ECARD_CHALLENGE_SIZE),
                 challenge, ECARD_CHALLENGE_SIZE);
}

static void call_secure(struct host *host, uint16_t code, uint8_t p1, struct tg_span data,
                        struct tg_span key)
{
    struct tg_apdu plain = {
        .cla = (uint8_t)(code >> 8), .ins = (uint8_t)code, .p1 = p1, .data = data
    };
    uint8_t protection = code == ECARD_SAM_WRITE_KEY ? TG_TIMECOS_PROTECTION : TG_TIMECOS_WITH_MAC;
    uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE] = { 0 };

    get_challenge(host, challenge);
    tg_run_call(&host->run, host->link,
                tg_timecos_protect(&ecard_sam_dictionary, &plain, protection, key, challenge));
}

static struct tg_attempt begin_attempt(struct host *host, const char *what, struct tg_span key)
{
    struct tg_attempt attempt = { host->link, TG_SPAN(host->state.info.serial), what, key };

    tg_run_check_attempt(&host->run, &attempt);
    return attempt;
}

static void end_attempt(struct host *host, const struct tg_attempt *attempt)
{
    uint16_t sw = host->run.answer.sw;

    if (sw == ECARD_SW_NOT_AUTHENTICATED || sw == TG_SW_MAC_WRONG)
        tg_run_add_refusal(&host->run, attempt);
}

static void authenticate(struct host *host, const char *what, struct tg_span key)
{
    uint8_t block[TG_DES_BLOCK] = { 0 };
    struct tg_attempt attempt = begin_attempt(host, what, key);

    get_challenge(host, block);
    pboc_cryptogram(key, TG_SPAN(block), block);
    tg_run_call(
        &host->run, host->link,
        tg_command_of(NULL, TG_ISO_EXTERNAL_AUTHENTICATE, 0, 0, TG_SPAN(block), TG_LE_NONE));
    end_attempt(host, &attempt);
}

static void write_key(struct host *host, struct tg_span master, struct ecard_planned_key key)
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

static void write_stage(struct host *host, enum ecard_stage stage)
{
    struct ecard_sam_info info = host->state.info;
    uint8_t file[ECARD_SAM_FILE_SIZE];
    struct tg_writer out = TG_WRITER(file);

    info.type = host->type;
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

    if (!tg_run_ok(&host->run))
        return key;
    tg_run_call(&host->run, host->link,
                ecard_selection_of(application ? ecard_aid : ecard_pse_name));
    authenticate(host, application ? "application's transport key" : "transport key", key);
    if (host->run.status == TG_ERR_CREDENTIAL && host->state.info.stage == ECARD_STAGE_ISSUING) {
        host->run.status = TG_OK;
        key = pboc_key_bytes(&host->master);
        authenticate(host, application ? "application's master key" : "master key", key);
    }
    if (host->run.status == TG_ERR_CREDENTIAL)
        tg_error_advise(host->run.error, "not retrying, since three refusals block the key; check "
                                         "sam_transport and sam_master in keys.ini");
    write_key(host, key,
              (struct ecard_planned_key){ .usage = ECARD_KEY_SAM_MAINTENANCE,
                                          .value = pboc_key_bytes(&host->maintenance) });
    return key;
}

static void replace_master(struct host *host, struct tg_span present)
{
    write_key(host, present,
              (struct ecard_planned_key){ .usage = ECARD_KEY_MASTER,
                                          .value = pboc_key_bytes(&host->master) });
}

static void issue_mf(struct host *host, const struct ecard_plan *plan)
{
    struct tg_span present = enter(host, plan, false);
    uint8_t terminal[PBOC_TERMINAL_SIZE];
    struct tg_writer out = TG_WRITER(terminal);

    write_stage(host, ECARD_STAGE_ISSUING);
    replace_master(host, present);
    tg_put_u16(&out, (uint16_t)(host->run.site->terminal >> 32));
    tg_put_u32(&out, (uint32_t)host->run.site->terminal);
    write_file(host, ECARD_SFI_TERMINAL, tg_written(&out));
}

/* File 23 names the issuer as its own acquirer. Its dates stay zero, as nothing enforces them. */
static void issue_application(struct host *host, const struct ecard_plan *plan)
{
    uint8_t file[1 + 2 * ISSUER_SIZE];
    struct tg_writer out = TG_WRITER(file);

    replace_master(host, enter(host, plan, true));
    for (size_t i = 0; i < plan->key_count; i++)
        if (plan->keys[i].holders & host->type)
            write_key(host, pboc_key_bytes(&host->master), plan->keys[i]);
    tg_put_u8(&out, KEY_INDEX);
    tg_put_span(&out, plan->issuer);
    tg_put_span(&out, plan->issuer);
    write_file(host, ECARD_SFI_APPLICATION, tg_written(&out));
}

static enum tg_status check_request(const struct host *host)
{
    const struct ecard_sam_info *info = &host->state.info;
    struct tg_error *error = host->run.error;

    if (host->run.site->terminal < 0 || host->run.site->terminal > TERMINAL_MAX) {
        tg_fail(error, TG_ERR_INPUT, "an E-card SAM cannot be bound to terminal %" PRId64,
                host->run.site->terminal);
        return tg_error_advise(error, "use a terminal id up to %" PRId64, TERMINAL_MAX);
    }
    if (info->stage >= ECARD_STAGE_IN_USE)
        return tg_fail_sam_issued(host->link, error);
    if (info->stage == ECARD_STAGE_ISSUING && info->type != host->type) {
        tg_fail(error, TG_ERR_INPUT, "%s is half issued as a %s SAM", host->link->name,
                ecard_type_name(info->type));
        return tg_error_advise(error, "its keys cannot be removed: issue it as %s, for that scheme",
                               ecard_type_name(info->type));
    }
    return TG_OK;
}

enum tg_status ecard_host_issue(const struct tg_issuing *site, struct tg_link *sam,
                                const char *type, const struct ecard_plan *plan,
                                struct tg_error *error)
{
    uint8_t serves = ecard_type_named(type);
    struct host host = { .run = { .site = site, .error = error },
                         .link = sam,
                         .type = plan->family | serves };

    if (serves == 0) {
        tg_fail(error, TG_ERR_INPUT, "'%s' is not a type of E-card SAM", type);
        return tg_error_advise(error, "use debit, credit, product or combo");
    }
    begin(&host);
    if (tg_run_ok(&host.run))
        host.run.status = check_request(&host);
    host.master = own_key(&host, plan->admin.master);
    host.maintenance = own_key(&host, plan->admin.maintenance);

    issue_mf(&host, plan);
    issue_application(&host, plan);
    tg_run_call(&host.run, sam, ecard_selection_of(ecard_pse_name));
    write_stage(&host, ECARD_STAGE_IN_USE);
    return end(&host);
}

enum tg_status ecard_host_unblock(const struct tg_issuing *site, struct tg_link *sam,
                                  struct tg_span maintenance, struct tg_error *error)
{
    struct host host = { .run = { .site = site, .error = error }, .link = sam };

    begin(&host);
    if (!host.state.locked)
        tg_run_refuse(&host.run, "there is nothing to unblock", "%s is not locked", sam->name);
    host.maintenance = own_key(&host, maintenance);
    struct tg_attempt attempt =
        begin_attempt(&host, "maintenance key", pboc_key_bytes(&host.maintenance));

    call_secure(&host, ECARD_SAM_UNBLOCK, 0, TG_NO_BYTES, attempt.secret);
    end_attempt(&host, &attempt);
    if (host.run.status == TG_ERR_CREDENTIAL)
        tg_error_advise(error, "not retrying, since three refusals lock the SAM for good; check "
                               "sam_maintenance in keys.ini");
    return end(&host);
}
