/*
 * One transaction claims the SAM: it closes the MF, replaces the transport key and creates an
 * empty label. The application is then deleted and built afresh, and the label is written last.
 * A run that was cut short is therefore simply started again, and always knows which key to show.
 */
#include "issuer/scheme/cipurse_sam_host.h"

#include <assert.h>
#include <string.h>

#include "core/scheme/cipurse_relay.h"
#include "issuer/scheme/cipurse_sam_state.h"

/* A load SAM's own keys, after the plan's: operational to get in, and personalisation to copy. */
enum {
    TRANSPORT_ID = CIPURSE_PLAN_KEYS_MAX + 1,
    ADMIN_ID,
    HOLDINGS_MAX = CIPURSE_PLAN_KEYS_MAX + 4,
};

enum {
    READABLE = CIPURSE_EF_READ | CIPURSE_MAY_READ_ATTRIBUTES,
    SETS = CIPURSE_SAM_WARNINGS_SIZE / sizeof(int32_t),
};

struct holding {
    uint8_t set;
    uint16_t id;
    uint8_t use;
    bool counted;
    struct cipurse_key_source source;
};

struct host {
    struct cipurse_sam_session session;
    const struct cipurse_sam_plan *plan;
    struct cipurse_sam_status order;
    struct holding holdings[HOLDINGS_MAX];
    size_t holding_count;
};

static struct cipurse_key_source transport_key(const struct cipurse_sam_plan *plan)
{
    return (struct cipurse_key_source){ "transport key", plan->transport, TRANSPORT_ID,
                                        CIPURSE_SAM_MASTER };
}

static struct cipurse_key_source admin_key(const struct cipurse_sam_plan *plan, uint8_t mode)
{
    return (struct cipurse_key_source){ "administration key", plan->admin, ADMIN_ID, mode };
}

static void hold(struct host *host, uint8_t set, uint8_t use, struct cipurse_key_source source)
{
    host->holdings[host->holding_count++] = (struct holding){ set, source.id, use, false, source };
}

static void choose_keys(struct host *host)
{
    const struct cipurse_sam_plan *plan = host->plan;
    bool is_master = host->order.holders == CIPURSE_FOR_MASTER;

    assert(plan->key_count <= CIPURSE_PLAN_KEYS_MAX);
    for (size_t i = 0; i < plan->key_count; i++) {
        const struct cipurse_planned_key *key = &plan->keys[i];
        struct cipurse_key_source source = { "key", key->value, (uint16_t)(i + 1),
                                             CIPURSE_SAM_MASTER };

        if (is_master)
            hold(host, CIPURSE_SAM_PERSONALISATION, CIPURSE_SAM_KEY_EXPORT_MASTER, source);
        else if (key->holders & host->order.holders)
            host->holdings[host->holding_count++] =
                (struct holding){ key->set, key->id, key->use, key->counted, source };
    }
    if (!is_master)
        return;
    struct cipurse_key_source admin = admin_key(plan, CIPURSE_SAM_MASTER);

    hold(host, CIPURSE_SAM_OPERATIONAL, CIPURSE_SAM_KEY_AUTHENTICATE, transport_key(plan));
    hold(host, CIPURSE_SAM_OPERATIONAL, CIPURSE_SAM_KEY_AUTHENTICATE, admin);
    hold(host, CIPURSE_SAM_PERSONALISATION, CIPURSE_SAM_KEY_EXPORT_MASTER, transport_key(plan));
    hold(host, CIPURSE_SAM_PERSONALISATION,
         CIPURSE_SAM_KEY_EXPORT_MASTER | CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED, admin);
}

static void log_in(struct cipurse_sam_session *loader, struct tg_span password)
{
    struct cipurse_profile profile = { .password.size = password.size };

    memcpy(profile.password.bytes, password.data, password.size);
    if (loader->status == TG_OK)
        loader->status =
            cipurse_relay_log_in(loader->link, &profile, loader->site->refusals, loader->error);
    tg_wipe(&profile, sizeof profile);
}

/* A SAM with another site's keys would look issued, and then fail every card. */
static void compare_key(struct cipurse_sam_session *loader, struct cipurse_key_source key)
{
    const uint8_t name[] = { CIPURSE_SAM_PERSONALISATION, 0, (uint8_t)key.id };
    struct cipurse_sam_key_info info;
    uint8_t kvv[CIPURSE_KVV_SIZE];

    if (key.value.size != CIPURSE_KEY_SIZE)
        return;
    cipurse_kvv(key.value.data, kvv);
    cipurse_session_call(loader, tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_GET_KEY_INFO, 0,
                                               0, TG_SPAN(name), TG_LE_ALL));
    if (loader->status != TG_OK ||
        (cipurse_sam_parse_key_info(tg_answer_data(&loader->answer), &info) &&
         tg_span_equal(TG_SPAN(info.kvv), TG_SPAN(kvv))))
        return;
    tg_fail(loader->error, TG_ERR_INPUT, "the master SAM %s has other keys than keys.ini",
            loader->link->name);
    loader->status = tg_error_advise(loader->error, "issue a new master SAM from these keys");
}

static void open_loader(struct host *host)
{
    const struct tg_issuing *site = host->session.site;
    struct cipurse_sam_session loader = { .site = site, .error = host->session.error };

    loader.status = site->sams.open(site->sams.site, host->plan->scheme, TG_ROLE_MASTER,
                                    &loader.link, loader.error);
    struct cipurse_sam_status status = cipurse_sam_inspect(&loader);

    if (loader.status == TG_OK &&
        (status.holders != CIPURSE_FOR_MASTER || status.application != host->order.application)) {
        tg_fail(loader.error, TG_ERR_INPUT, "%s is not a master SAM for %s", loader.link->name,
                host->plan->scheme->name);
        loader.status = tg_error_advise(loader.error, "issue the master SAM first");
    }
    log_in(&loader, host->plan->password);
    compare_key(&loader, transport_key(host->plan));
    compare_key(&loader, admin_key(host->plan, CIPURSE_SAM_MASTER));
    for (size_t i = 0; i < host->holding_count; i++)
        compare_key(&loader, host->holdings[i].source);
    host->session.loader = loader.link;
    host->session.status = cipurse_session_end(&loader);
}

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
    if (session->status != TG_OK)
        return;
    cipurse_session_enter(session, TG_NO_BYTES);
    cipurse_session_authenticate(session, key);
    if (session->status == TG_ERR_CREDENTIAL)
        tg_error_advise(session->error,
                        "not retrying; check sam_transport and sam_admin in keys.ini");
}

static void claim(struct host *host)
{
    static const uint16_t predefined[] = { CIPURSE_FID_FILELIST, CIPURSE_FID_ID_INFO,
                                           CIPURSE_FID_IO_CONFIG };
    struct cipurse_sam_session *session = &host->session;

    enter_mf(session, transport_key(host->plan));
    set_rights(session, rights_with(CIPURSE_MAY_READ_ATTRIBUTES));
    cipurse_session_update_key(session, admin_key(host->plan, CIPURSE_SAM_DIVERSIFIED));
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
    struct cipurse_key_source key = admin_key(host->plan, CIPURSE_SAM_DIVERSIFIED);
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

static void write_record(struct host *host, enum cipurse_sam_part part, const struct holding *key)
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
    for (size_t i = 0; i < host->holding_count; i++)
        if (host->holdings[i].set == set)
            write_record(host, part, &host->holdings[i]);
}

static void add_key_set(struct host *host, uint8_t set)
{
    uint16_t places = 0;

    for (size_t i = 0; i < host->holding_count; i++)
        if (host->holdings[i].set == set && host->holdings[i].id > places)
            places = host->holdings[i].id;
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
    for (size_t i = 0; i < host->holding_count; i++) {
        const struct holding *key = &host->holdings[i];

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
    enter_mf(session, admin_key(host->plan, CIPURSE_SAM_DIVERSIFIED));
    cipurse_session_select_ef(session, CIPURSE_LABEL_FID);
    write_ef(session, &out);
    cipurse_session_enter(session, TG_NO_BYTES);
}

static bool has_keys(const struct host *host)
{
    bool complete = host->plan->transport.size == CIPURSE_KEY_SIZE &&
                    host->plan->admin.size == CIPURSE_KEY_SIZE;

    for (size_t i = 0; i < host->holding_count; i++)
        complete = complete && host->holdings[i].source.value.size == CIPURSE_KEY_SIZE;
    return complete;
}

static enum tg_status check_request(const struct host *host, const char *type, bool direct)
{
    const struct cipurse_sam_plan *plan = host->plan;
    struct tg_error *error = host->session.error;

    if (host->holding_count == 0 || (plan->direct && host->order.holders == CIPURSE_FOR_MASTER)) {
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
    if (direct && !has_keys(host)) {
        tg_fail(error, TG_ERR_INPUT, "issuing a %s SAM takes the site's keys", type);
        return tg_error_advise(error, "run it where keys.ini is");
    }
    return TG_OK;
}

enum tg_status cipurse_sam_issue(const struct tg_issuing *site, struct tg_link *sam,
                                 const char *type, const struct cipurse_sam_plan *plan,
                                 struct tg_error *error)
{
    bool direct = plan->direct || strcmp(type, tg_role_name(TG_ROLE_MASTER)) == 0;
    struct host host = {
        .session = { .site = site, .link = sam, .error = error },
        .plan = plan,
        .order = { .application = (uint8_t)plan->application,
                   .holders = cipurse_sam_holders_named(type),
                   .terminal = site->terminal },
    };
    struct cipurse_sam_session *session = &host.session;

    choose_keys(&host);
    session->status = check_request(&host, type, direct);
    enum cipurse_sam_stage stage = cipurse_sam_inspect(session).stage;

    if (session->status == TG_OK && stage >= CIPURSE_STAGE_IN_USE) {
        tg_fail(error, TG_ERR_INPUT, "%s is already issued and in use", sam->name);
        session->status = tg_error_advise(error, "a SAM is issued once; take a blank one");
    }
    if (session->status == TG_OK && !direct)
        open_loader(&host);
    if (session->status != TG_OK)
        return cipurse_session_end(session);
    if (stage == CIPURSE_STAGE_BLANK)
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
    struct cipurse_sam_session session = { .site = site, .link = sam, .error = error };
    struct cipurse_sam_plan plan = { .admin = admin };
    uint8_t bytes[CIPURSE_SAM_PASSWORD_FILE_SIZE];
    struct tg_writer out = TG_WRITER(bytes);
    size_t forgotten;

    if (admin.size != CIPURSE_KEY_SIZE || password.size != CIPURSE_SAM_PASSWORD_SIZE) {
        tg_fail(error, TG_ERR_INPUT, "unblocking a SAM takes the site's keys and its password");
        return tg_error_advise(error, "run it where keys.ini is, with password in terminal.ini");
    }
    struct cipurse_sam_status status = cipurse_sam_inspect(&session);

    if (session.status == TG_OK && status.stage != CIPURSE_STAGE_IN_USE) {
        tg_fail(error, TG_ERR_INPUT, "%s has not been issued", sam->name);
        session.status = tg_error_advise(error, "there is nothing to unblock");
    }
    cipurse_session_enter(&session, cipurse_sam_aid(cipurse_sam_application_of(&status)));
    cipurse_session_authenticate(&session, admin_key(&plan, CIPURSE_SAM_DIVERSIFIED));
    if (session.status == TG_ERR_CREDENTIAL)
        tg_error_advise(error, "not retrying; check sam_admin in keys.ini");
    cipurse_session_select_ef(&session, CIPURSE_SAM_FID_PASSWORD);
    put_password(&out, password);
    write_ef(&session, &out);
    cipurse_session_enter(&session, TG_NO_BYTES);
    if (session.status == TG_OK && site->refusals)
        session.status = tg_refusals_forget(site->refusals, sam, &forgotten, error);
    return cipurse_session_end(&session);
}
