/*
 * One transaction claims the SAM: it closes the MF, replaces the transport key and creates an
 * empty label. The application is then deleted and built afresh, and the label is written last.
 * A run that was cut short is therefore simply started again, and always knows which key to show.
 */
#include "issuer/scheme/cipurse_sam_host.h"

#include <string.h>

#include "issuer/scheme/cipurse_sam_keys.h"
#include "issuer/scheme/cipurse_sam_state.h"

enum {
    READABLE = CIPURSE_EF_READ | CIPURSE_MAY_READ_ATTRIBUTES,
    SETS = CIPURSE_SAM_WARNINGS_SIZE / sizeof(int32_t),
};

struct host {
    struct cipurse_sam_session session;
    const struct cipurse_sam_plan *plan;
    struct cipurse_sam_status order;
    struct cipurse_holdings keys;
};

/* All is allowed to key 1, under SM_ENC. */
static struct cipurse_rights rights_with(uint8_t always)
{
    return (struct cipurse_rights){
        .key_count = 1,
        .smr = CIPURSE_SMR(CIPURSE_RULE_ENC, CIPURSE_RULE_ENC, CIPURSE_RULE_ENC, CIPURSE_RULE_ENC),
        .art = { always, CIPURSE_MAY_ALL },
    };
}

static void set_rights(struct cipurse_sam_session *session, struct cipurse_rights rights)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    cipurse_put_rights(&out, &rights);
    cipurse_session_send(session, CIPURSE_UPDATE_ATTRIBUTES, 0, 0, tg_written(&out));
}

static void create_ef(struct cipurse_sam_session *session, uint8_t descriptor, uint16_t fid,
                      uint16_t size, uint8_t always)
{
    struct cipurse_ef ef = { descriptor, 0, fid, size, rights_with(always) };
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    cipurse_put_ef(&out, &ef);
    cipurse_session_send(session, CIPURSE_CREATE_FILE, 0, 0, tg_written(&out));
}

/* Into the current EF. It may be a password, so it is wiped and kept out of traces. */
static void write_ef(struct cipurse_sam_session *session, struct tg_writer *content)
{
    struct tg_command command = tg_command_of(&cipurse_card_dictionary, CIPURSE_UPDATE_BINARY, 0, 0,
                                              tg_written(content), TG_LE_NONE);

    command.secrecy = TG_SECRET_COMMAND;
    cipurse_session_call(session, command);
    tg_wipe(&command, sizeof command);
    tg_wipe(content->data, content->size);
}

static void add_file(struct cipurse_sam_session *session, uint16_t fid, uint8_t always,
                     struct tg_writer *content)
{
    create_ef(session, CIPURSE_FD_BINARY, fid, (uint16_t)content->size, always);
    write_ef(session, content);
}

static void perform(struct cipurse_sam_session *session)
{
    cipurse_session_send(session, CIPURSE_PERFORM_TRANSACTION, 0, 0, TG_NO_BYTES);
}

static void enter_mf(struct cipurse_sam_session *session, struct cipurse_key_source key)
{
    if (!tg_run_ok(&session->run))
        return;
    cipurse_session_enter(session, TG_NO_BYTES);
    cipurse_session_authenticate(session, key);
    if (session->run.status == TG_ERR_CREDENTIAL)
        tg_error_advise(session->run.error,
                        "not retrying; check sam_transport and sam_admin in keys.ini");
}

static void claim(struct host *host)
{
    static const uint16_t predefined[] = { CIPURSE_FID_FILELIST, CIPURSE_FID_ID_INFO,
                                           CIPURSE_FID_IO_CONFIG };
    struct cipurse_sam_session *session = &host->session;

    enter_mf(session, cipurse_transport_key(host->plan));
    set_rights(session, rights_with(CIPURSE_MAY_READ_ATTRIBUTES));
    cipurse_session_update_key(session, cipurse_admin_key(host->plan, CIPURSE_SAM_DIVERSIFIED));
    for (size_t i = 0; i < TG_COUNT(predefined); i++) {
        struct cipurse_rights rights = rights_with(READABLE);

        if (predefined[i] != CIPURSE_FID_IO_CONFIG)
            rights.art[1] = READABLE | CIPURSE_MAY_UPDATE_ATTRIBUTES;
        cipurse_session_select_ef(session, predefined[i]);
        set_rights(session, rights);
    }
    create_ef(session, CIPURSE_FD_BINARY, CIPURSE_LABEL_FID, CIPURSE_LABEL_SIZE, READABLE);
    perform(session);
}

static void replace_applications(struct host *host)
{
    struct cipurse_sam_session *session = &host->session;
    struct cipurse_key_source key = cipurse_admin_key(host->plan, CIPURSE_SAM_DIVERSIFIED);
    enum cipurse_sam_type application = cipurse_sam_application_of(&host->order);
    struct cipurse_adf adf = {
        .descriptor = CIPURSE_FD_SAM_ADF,
        .type = CIPURSE_PROFILE_T,
        .fid = (uint16_t)(CIPURSE_SAM_DELIVERED_ADF + (unsigned)application),
        .ef_limit = CIPURSE_EFS_MAX,
        .sfid_limit = CIPURSE_SFID_MAX,
        .rights = rights_with(CIPURSE_MAY_READ_ATTRIBUTES),
        .aid = cipurse_sam_aid(application),
    };
    bool present[CIPURSE_SAM_TYPE_GENERIC + 1] = { false };

    for (unsigned type = CIPURSE_SAM_TYPE_CIPURSE; type < TG_COUNT(present); type++)
        present[type] = cipurse_session_enter(session, cipurse_sam_aid(type));
    enter_mf(session, key);
    for (unsigned type = CIPURSE_SAM_TYPE_CIPURSE; type < TG_COUNT(present); type++)
        if (present[type])
            cipurse_session_send(session, CIPURSE_DELETE_FILE, TG_SELECT_BY_NAME, 0,
                                 cipurse_sam_aid(type));
    cipurse_session_create_adf(session, adf, key);
    cipurse_session_authenticate(session, key);
}

static uint8_t use_of(uint8_t holders)
{
    if (holders == CIPURSE_FOR_MASTER)
        return CIPURSE_SAM_USE_LOAD;
    return holders == CIPURSE_FOR_PERSO ? CIPURSE_SAM_USE_PERSO : CIPURSE_SAM_USE_STANDARD;
}

static void put_password(struct tg_writer *out, struct tg_span password)
{
    tg_put_span(out, password);
    tg_put_u8(out, CIPURSE_SAM_DELIVERED_TRIES); /* left */
    tg_put_u8(out, CIPURSE_SAM_DELIVERED_TRIES);
}

static void add_own_files(struct host *host)
{
    struct cipurse_sam_session *session = &host->session;
    struct cipurse_sam_info info = { .use = use_of(host->order.holders),
                                     .type = (uint8_t)cipurse_sam_application_of(&host->order) };
    int64_t warning = host->plan->usage_warning;
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    memcpy(info.id, session->chip_id + CIPURSE_CHIP_ID_SIZE - sizeof info.id, sizeof info.id);
    cipurse_sam_put_info(&out, &info);
    add_file(session, CIPURSE_SAM_FID_INFO, READABLE, &out);

    out = TG_WRITER(bytes);
    put_password(&out, host->plan->password);
    add_file(session, CIPURSE_SAM_FID_PASSWORD, 0, &out);

    /* The SAM warns below its threshold. */
    out = TG_WRITER(bytes);
    for (size_t i = 0; i < SETS; i++)
        tg_put_u32(&out, (uint32_t)(warning < INT32_MAX ? warning + 1 : INT32_MAX));
    add_file(session, CIPURSE_SAM_FID_WARNINGS, READABLE, &out);
}

static void write_record(struct host *host, enum cipurse_sam_part part,
                         const struct cipurse_holding *key)
{
    int32_t limit = (int32_t)host->plan->usage_limit;
    struct cipurse_sam_attributes attributes = {
        .use = key->use, .version = 1, .counter_record = key->counted ? (uint8_t)key->id : 0
    };
    uint8_t bytes[CIPURSE_VALUE_RECORD_SIZE];
    struct tg_writer out = TG_WRITER(bytes);

    if (part == CIPURSE_SAM_ATTRIBUTES)
        cipurse_sam_put_attributes(&out, &attributes);
    else if (key->counted)
        cipurse_put_value(&out, &(struct cipurse_value){ limit, limit, 0 });
    if (out.size > 0)
        cipurse_session_send(&host->session, CIPURSE_UPDATE_RECORD, (uint8_t)key->id,
                             CIPURSE_REF(0, CIPURSE_ONE_RECORD), tg_written(&out));
}

static void add_records(struct host *host, uint8_t set, enum cipurse_sam_part part,
                        uint8_t descriptor, uint16_t shape)
{
    create_ef(&host->session, descriptor, cipurse_sam_fid(set, part, 0), shape, READABLE);
    for (size_t i = 0; i < host->keys.count; i++)
        if (host->keys.items[i].set == set)
            write_record(host, part, &host->keys.items[i]);
}

static void add_key_set(struct host *host, uint8_t set)
{
    uint16_t places = 0;

    for (size_t i = 0; i < host->keys.count; i++)
        if (host->keys.items[i].set == set && host->keys.items[i].id > places)
            places = host->keys.items[i].id;
    if (places == 0)
        return;
    create_ef(&host->session, CIPURSE_FD_KEYS, cipurse_sam_fid(set, CIPURSE_SAM_KEYS, 0),
              (uint16_t)(places * CIPURSE_SAM_KEY_PLACE), 0);
    add_records(host, set, CIPURSE_SAM_ATTRIBUTES, CIPURSE_FD_LINEAR,
                CIPURSE_RECORDS(places, CIPURSE_SAM_ATTRIBUTES_SIZE));
    add_records(host, set, CIPURSE_SAM_COUNTERS, CIPURSE_FD_VALUE,
                CIPURSE_RECORDS(places, CIPURSE_VALUE_RECORD_SIZE));
}

static void fill_application(struct host *host)
{
    struct cipurse_sam_session *session = &host->session;

    add_own_files(host);
    for (size_t i = 0; i < SETS; i++)
        add_key_set(host, (uint8_t)(CIPURSE_SAM_OPERATIONAL + i * CIPURSE_SET_STEP));
    perform(session);
    cipurse_session_send(session, CIPURSE_SAM_VERIFY_PASSWORD, 0, 0, host->plan->password);
    for (size_t i = 0; i < host->keys.count; i++) {
        const struct cipurse_holding *key = &host->keys.items[i];

        cipurse_session_load_key(session, key->set, key->id, key->source);
    }
}

static void write_label(struct host *host)
{
    struct cipurse_sam_session *session = &host->session;
    uint8_t bytes[CIPURSE_LABEL_SIZE];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_u8(&out, host->order.application);
    tg_put_u8(&out, host->order.holders);
    tg_put_i64(&out, host->order.terminal);
    enter_mf(session, cipurse_admin_key(host->plan, CIPURSE_SAM_DIVERSIFIED));
    cipurse_session_select_ef(session, CIPURSE_LABEL_FID);
    write_ef(session, &out);
    cipurse_session_enter(session, TG_NO_BYTES);
}

static enum tg_status check_request(const struct host *host, const char *type, bool direct)
{
    const struct cipurse_sam_plan *plan = host->plan;
    struct tg_error *error = host->session.run.error;

    if (host->keys.count == 0 || (plan->direct && host->order.holders == CIPURSE_FOR_MASTER)) {
        tg_fail(error, TG_ERR_INPUT, "'%s' is not a type of SAM for %s", type, plan->scheme->name);
        return tg_error_advise(error, "use %s",
                               plan->direct
                                   ? "debit, credit, product or combo"
                                   : "master, backup, perso, debit, credit, product or combo");
    }
    if (plan->password.size != CIPURSE_SAM_PASSWORD_SIZE) {
        tg_fail(error, TG_ERR_INPUT, "the site has no password for its SAMs");
        return tg_error_advise(error, "set password in the [%s] section of terminal.ini",
                               plan->scheme->name);
    }
    return direct ? tg_issuing_check_keys(host->session.run.site, error) : TG_OK;
}

enum tg_status cipurse_sam_issue(const struct tg_issuing *site, struct tg_link *sam,
                                 const char *type, const struct cipurse_sam_plan *plan,
                                 struct tg_error *error)
{
    bool direct = plan->direct || strcmp(type, tg_role_name(TG_ROLE_MASTER)) == 0;
    struct host host = {
        .session = { .run = { .site = site, .error = error }, .link = sam },
        .plan = plan,
        .order = { .application = (uint8_t)plan->application,
                   .holders = cipurse_sam_holders_named(type),
                   .terminal = site->terminal },
    };
    struct cipurse_sam_session *session = &host.session;

    cipurse_choose_keys(plan, host.order.holders, &host.keys);
    session->run.status = check_request(&host, type, direct);
    enum tg_sam_stage stage = cipurse_sam_inspect(session).stage;

    if (tg_run_ok(&session->run) && stage != TG_SAM_BLANK && stage != TG_SAM_HALF_ISSUED)
        session->run.status = tg_fail_sam_issued(sam, error);
    if (tg_run_ok(&session->run) && !direct)
        session->run.status = cipurse_open_master(site, plan, &host.keys, &session->loader, error);
    if (!tg_run_ok(&session->run))
        return cipurse_session_end(session);
    if (stage == TG_SAM_BLANK)
        claim(&host);
    replace_applications(&host);
    fill_application(&host);
    write_label(&host);
    return cipurse_session_end(session);
}

enum tg_status cipurse_sam_set_password(const struct tg_issuing *site, struct tg_link *sam,
                                        struct tg_span admin, struct tg_span password,
                                        struct tg_error *error)
{
    struct cipurse_sam_session session = { .run = { .site = site, .error = error }, .link = sam };
    struct cipurse_sam_plan plan = { .admin = admin };
    uint8_t bytes[CIPURSE_SAM_PASSWORD_FILE_SIZE];
    struct tg_writer out = TG_WRITER(bytes);

    if (password.size != CIPURSE_SAM_PASSWORD_SIZE) {
        tg_fail(error, TG_ERR_INPUT, "the site has no password for its SAMs");
        return tg_error_advise(error, "set password in the scheme's section of terminal.ini");
    }
    struct cipurse_sam_status status = cipurse_sam_inspect(&session);

    if (status.stage != TG_SAM_IN_USE)
        tg_run_refuse(&session.run, "there is nothing to unblock", "%s has not been issued",
                      sam->name);
    cipurse_session_enter(&session, cipurse_sam_aid(cipurse_sam_application_of(&status)));
    cipurse_session_authenticate(&session, cipurse_admin_key(&plan, CIPURSE_SAM_DIVERSIFIED));
    if (session.run.status == TG_ERR_CREDENTIAL)
        tg_error_advise(error, "not retrying; check sam_admin in keys.ini");
    cipurse_session_select_ef(&session, CIPURSE_SAM_FID_PASSWORD);
    put_password(&out, password);
    write_ef(&session, &out);
    cipurse_session_enter(&session, TG_NO_BYTES);
    tg_run_forget_refusals(&session.run, sam);
    return cipurse_session_end(&session);
}
