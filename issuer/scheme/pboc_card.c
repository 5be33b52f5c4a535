#include "issuer/scheme/pboc_card.h"

#include "core/product.h"
#include "core/scheme/pboc_crypto.h"
#include "core/scheme/pboc_profile.h"
#include "core/scheme/pboc_wire.h"
#include "issuer/scheme/pboc_fmcos.h"
#include "issuer/scheme/pboc_keys.h"
#include "issuer/scheme/pboc_order.h"

enum {
    MF_ID = 0x3F00,
    DF_ID = 0x3F01,
    DF_SPACE = 0x0800,
    DF_KEY_SPACE = 0x00C0,
    CAPP_SPACE = 0x00C0,
    PURSE_ID = 0x0002,
    PURSE_SHAPE = 0x0208,
    MF_FCI = 0x01,
    DF_FCI = 0x80 | PBOC_SFI_ISSUER,
    RESERVED = 0xFF,
};

enum {
    KEY_INDEX = 0x01,
    KEY_VERSION = 0x01,
    TRIPLE_DES = 0x00,
    /* An identifier that blank cards lack, so asking for it costs them no try. */
    MF_SITE_KEY = 0x54,
    KEY_OVERHEAD = 7,
    KEY_FILE_SLACK = 8, /* FMCOS keeps 5 bytes for itself, and the smallest PIN takes 9 */
    PIN_STATE = 0x01,
    ISSUER_STATE = 0x0A,
    ISSUER = ISSUER_STATE << 4 | ISSUER_STATE, /* a right */
    FEW_TRIES = 0x33,
    MOST_TRIES = 0xFF,
};

/* It holds the card's keys, so it is wiped afterwards. */
struct job {
    struct pboc_fmcos host;
    const struct pboc_keys *keys;
    const struct pboc_profile *profile;
    struct pboc_content content;
    struct tg_span transport;
    struct pboc_key master;
    struct pboc_key maintenance;
};

static struct pboc_key card_key(const struct job *job, const struct tg_blob *master)
{
    uint8_t factors[2 * PBOC_FACTOR_SIZE];
    struct tg_writer out = TG_WRITER(factors);

    tg_put_span(&out, pboc_card_factor(&job->content.issuer_file));
    tg_put_span(&out, TG_SPAN(job->content.issuer_file.issuer));
    return pboc_diversify(tg_blob_bytes(master), tg_written(&out));
}

static uint16_t select_id(struct job *job, uint16_t id)
{
    uint8_t data[2];

    TG_STORE(data, id);
    return pboc_fmcos_try(&job->host, (struct pboc_fmcos_step){ .code = TG_ISO_SELECT,
                                                                .p1 = TG_SELECT_BY_ID,
                                                                .data = TG_SPAN(data),
                                                                .le = TG_LE_ALL });
}

static struct pboc_fmcos_step select_application(const struct job *job)
{
    return (struct pboc_fmcos_step){ .code = TG_ISO_SELECT,
                                     .p1 = TG_SELECT_BY_NAME,
                                     .data = tg_blob_bytes(&job->profile->aid),
                                     .le = TG_LE_ALL };
}

/* File 15 is written last, so an issued card has a date there. Only an issued one is locked. */
static bool shows_issued(const struct tg_answer *selected)
{
    struct pboc_issuer_file file;
    int64_t day;

    if (selected->sw == TG_SW_UNSUPPORTED || selected->sw == PBOC_SW_LOCKED)
        return true;
    return pboc_fci_issuer_file(tg_answer_data(selected), &file) &&
           pboc_date_day(file.expiry, &day);
}

static void refuse_stranger(struct pboc_fmcos *host)
{
    tg_run_refuse(&host->run, "check the card and the scheme", "%s is not a blank FMCOS card",
                  host->card->name);
}

/* Looking by identifier too finds a card that was issued under another AID. */
static void check_unissued(struct job *job)
{
    struct pboc_fmcos *host = &job->host;

    pboc_fmcos_try(host, select_application(job));
    bool issued = shows_issued(&host->run.answer);
    bool has_mf = select_id(job, MF_ID) == TG_SW_OK;

    select_id(job, DF_ID);
    issued = issued || shows_issued(&host->run.answer);
    select_id(job, MF_ID);
    if (!has_mf)
        refuse_stranger(host);
    if (tg_run_ok(&host->run) && issued)
        host->run.status = tg_fail_card_issued(host->card, host->run.error);
}

static struct tg_timecos_key_header external_key(uint8_t change_right, uint8_t state)
{
    return (struct tg_timecos_key_header){ TG_TIMECOS_EXTERNAL_KEY, TG_TIMECOS_ALWAYS, change_right,
                                           state, MOST_TRIES };
}

/*
 * The transport key stays only to encipher the site's, and opens nothing. Adding keys is free, so
 * that a card torn here can be finished; what keeps others out is that these two fill the file.
 */
static void secure_mf(struct job *job)
{
    size_t space =
        2 * (size_t)KEY_OVERHEAD + job->transport.size + job->master.size + KEY_FILE_SLACK;

    pboc_fmcos_create_key_file(&job->host, (uint16_t)space, MF_FCI, TG_TIMECOS_ALWAYS);
    pboc_fmcos_write_key(&job->host, TG_TIMECOS_ADD_KEY, TG_TIMECOS_MASTER_KEY,
                         external_key(TG_TIMECOS_NEVER, 0), job->transport, TG_NO_BYTES);
    pboc_fmcos_write_key(&job->host, TG_TIMECOS_ADD_KEY, MF_SITE_KEY,
                         external_key(ISSUER, ISSUER_STATE), pboc_key_bytes(&job->master),
                         job->transport);
}

static bool show_site_key(struct job *job, uint8_t id)
{
    return pboc_fmcos_authenticate(&job->host, id, pboc_key_bytes(&job->master),
                                   "key for this card number");
}

static void erase(struct job *job)
{
    const struct pboc_fmcos_step step = { .code = PBOC_CARD_ERASE_DF, .le = TG_LE_ALL };
    struct pboc_fmcos *host = &job->host;

    /* An erased card has neither key, and needs none. */
    if (!show_site_key(job, MF_SITE_KEY))
        pboc_fmcos_authenticate(host, TG_TIMECOS_MASTER_KEY, job->transport, "transport key");
    if (pboc_fmcos_try(host, step) == TG_SW_OK)
        return;
    /* It was torn inside secure_mf(), and refuses the steps that it has had. */
    host->lenient = true;
    secure_mf(job);
    host->lenient = false;
    /* So far only a challenge can have been refused, as other kinds of card with an MF do. */
    if (host->run.status == TG_ERR_REFUSED) {
        host->run.status = TG_OK;
        refuse_stranger(host);
    }
    show_site_key(job, MF_SITE_KEY);
    pboc_fmcos_call(host, step);
}

static void create_application(struct job *job)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);
    struct pboc_fmcos *host = &job->host;

    tg_put_u8(&out, TG_TIMECOS_DIRECTORY);
    tg_put_u16(&out, DF_SPACE);
    tg_put_u8(&out, ISSUER); /* to create in it */
    tg_put_u8(&out, ISSUER); /* to erase it */
    tg_put_u8(&out, DF_FCI);
    tg_put_fill(&out, RESERVED, 2);
    tg_put_span(&out, tg_blob_bytes(&job->profile->aid));
    pboc_fmcos_create(host, DF_ID, tg_written(&out));
    pboc_fmcos_call(host, select_application(job));
    pboc_fmcos_create_key_file(host, DF_KEY_SPACE, DF_FCI, ISSUER);

    /* The first key can only go in clear, so it is a stand-in, as long as its successor. */
    out = TG_WRITER(data);
    while (out.size < job->master.size)
        tg_put_span(&out, job->transport);
    pboc_fmcos_write_key(host, TG_TIMECOS_ADD_KEY, TG_TIMECOS_MASTER_KEY,
                         external_key(ISSUER, ISSUER_STATE), tg_written(&out), TG_NO_BYTES);
    pboc_fmcos_authenticate(host, TG_TIMECOS_MASTER_KEY, tg_written(&out), "stand-in key");
    pboc_fmcos_write_key(host, TG_TIMECOS_EXTERNAL_KEY, TG_TIMECOS_MASTER_KEY,
                         external_key(ISSUER, ISSUER_STATE), pboc_key_bytes(&job->master),
                         tg_written(&out));
    tg_wipe(data, sizeof data);
}

static void load_keys(struct job *job)
{
    const struct pboc_keys *keys = job->keys;
    const struct tg_timecos_key_header pin = { TG_TIMECOS_PIN, TG_TIMECOS_ALWAYS, TG_TIMECOS_NEVER,
                                               PIN_STATE, FEW_TRIES };
    const struct {
        const struct tg_blob *master;
        uint8_t id;
        struct tg_timecos_key_header header;
    } rows[] = {
        { &keys->maintenance,
          0,
          { TG_TIMECOS_MAINTENANCE_KEY, TG_TIMECOS_ALWAYS, ISSUER, RESERVED, MOST_TRIES } },
        { &keys->tac,
          0,
          { TG_TIMECOS_TAC_KEY, TG_TIMECOS_ALWAYS, ISSUER, KEY_VERSION, TRIPLE_DES } },
        { &keys->purchase,
          KEY_INDEX,
          { TG_TIMECOS_PURCHASE_KEY, TG_TIMECOS_ALWAYS, ISSUER, KEY_VERSION, TRIPLE_DES } },
        { &keys->load,
          KEY_INDEX,
          { TG_TIMECOS_LOAD_KEY, TG_TIMECOS_ALWAYS, ISSUER, KEY_VERSION, TRIPLE_DES } },
        { &keys->identify,
          0,
          { TG_TIMECOS_MAC_KEY, TG_TIMECOS_NEVER, ISSUER, KEY_VERSION, TRIPLE_DES } },
    };

    for (size_t i = 0; i < TG_COUNT(rows); i++) {
        struct pboc_key key = card_key(job, rows[i].master);

        pboc_fmcos_write_key(&job->host, TG_TIMECOS_ADD_KEY, rows[i].id, rows[i].header,
                             pboc_key_bytes(&key), pboc_key_bytes(&job->master));
        tg_wipe(&key, sizeof key);
    }
    pboc_fmcos_write_key(&job->host, TG_TIMECOS_ADD_KEY, 0, pin,
                         tg_span_of_text(job->profile->card_pin), pboc_key_bytes(&job->master));
}

static void create_files(struct job *job)
{
    static const struct {
        uint8_t sfi;
        uint8_t type;
        uint16_t space;
        uint8_t write_right;
    } files[] = {
        { PBOC_SFI_ISSUER, TG_TIMECOS_BINARY | TG_TIMECOS_WITH_MAC, PBOC_ISSUER_FILE_SIZE, ISSUER },
        { PBOC_SFI_SUBAPPLICATION, TG_TIMECOS_BINARY | TG_TIMECOS_WITH_MAC,
          PBOC_SUBAPPLICATION_SIZE, ISSUER },
        { PBOC_SFI_PRODUCT, TG_TIMECOS_BINARY | TG_TIMECOS_WITH_MAC, PBOC_PRODUCT_SIZE,
          TG_TIMECOS_ALWAYS },
        { PBOC_SFI_CAPP, TG_TIMECOS_VARIABLE | TG_TIMECOS_WITH_MAC, CAPP_SPACE, TG_TIMECOS_ALWAYS },
        { PBOC_SFI_LOG, TG_TIMECOS_CYCLIC, PBOC_LOG_RECORDS << 8 | PBOC_LOG_RECORD_SIZE,
          TG_TIMECOS_NEVER },
    };
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out;

    for (size_t i = 0; i < TG_COUNT(files); i++) {
        out = TG_WRITER(data);
        tg_timecos_put_ef(&out, files[i].type, files[i].space, TG_TIMECOS_ALWAYS,
                          files[i].write_right);
        pboc_fmcos_create(&job->host, files[i].sfi, tg_written(&out));
    }
    out = TG_WRITER(data);
    tg_put_u8(&out, TG_TIMECOS_PURSE);
    tg_put_u16(&out, PURSE_SHAPE);
    tg_put_u8(&out, TG_TIMECOS_ALWAYS);
    tg_put_u8(&out, 0); /* the TAC key */
    tg_put_u8(&out, RESERVED);
    tg_put_u8(&out, PBOC_SFI_LOG);
    pboc_fmcos_create(&job->host, PURSE_ID, tg_written(&out));
}

static void write_file(struct job *job, uint8_t sfi, struct tg_span data)
{
    pboc_fmcos_call(&job->host,
                    (struct pboc_fmcos_step){ TG_ISO_UPDATE_BINARY, TG_BINARY_BY_SFI | sfi, 0, data,
                                              TG_LE_NONE, TG_TIMECOS_WITH_MAC,
                                              pboc_key_bytes(&job->maintenance) });
}

/* Whether the card takes the record, and then a compound purchase up to its debit. */
static bool set_up_capp(struct job *job)
{
    static const uint8_t empty[PBOC_CAPP_DATA_SIZE];
    uint8_t record[PBOC_CAPP_RECORD_SIZE];
    uint8_t start[TG_DATA_MAX];
    struct tg_writer record_out = TG_WRITER(record);
    struct tg_writer start_out = TG_WRITER(start);

    pboc_put_capp_record(&record_out, empty);
    pboc_put_start(&start_out, &(struct pboc_start){ .key_index = KEY_INDEX });

    const struct pboc_fmcos_step steps[] = {
        { TG_ISO_APPEND_RECORD, 0, PBOC_BY_TAG(PBOC_SFI_CAPP), TG_SPAN(record), TG_LE_NONE,
          TG_TIMECOS_WITH_MAC, pboc_key_bytes(&job->maintenance) },
        { PBOC_CARD_INITIALIZE, PBOC_FOR_CAPP, PBOC_P2_PURSE, tg_written(&start_out),
          .le = PBOC_PURCHASE_ANSWER_SIZE },
        { PBOC_CARD_UPDATE_CAPP, PBOC_CAPP_TAG, PBOC_BY_TAG(PBOC_SFI_CAPP),
          .data = TG_SPAN(record) },
    };

    for (size_t i = 0; i < TG_COUNT(steps); i++)
        if (pboc_fmcos_try(&job->host, steps[i]) != TG_SW_OK)
            return false;
    return true;
}

static void fill_files(struct job *job, struct tg_facts *remarks)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);
    bool capp = set_up_capp(job);
    bool own =
        pboc_fmcos_try(&job->host,
                       (struct pboc_fmcos_step){ PBOC_CARD_GET_CANCELLABLE, 0, PBOC_P2_PURSE,
                                                 .le = PBOC_LOG_RECORD_SIZE }) == TG_SW_NO_RECORD;

    tg_put_fill(&out, 0, TG_PRODUCT_OFFSET);
    tg_put_new_product(&out, job->content.rider);
    tg_put_fill(&out, 0, PBOC_PRODUCT_SIZE - out.size);
    write_file(job, PBOC_SFI_PRODUCT, tg_written(&out));
    out = TG_WRITER(data);
    pboc_put_subapplication(&out, &job->content.identity);
    write_file(job, PBOC_SFI_SUBAPPLICATION, tg_written(&out));
    out = TG_WRITER(data);
    pboc_put_issuer_file(&out, &job->content.issuer_file);
    write_file(job, PBOC_SFI_ISSUER, tg_written(&out));
    if (remarks && tg_run_ok(&job->host.run))
        tg_facts_warn(
            remarks, "%s%s%s",
            own ? "" : "cancel and verify will not work, as the card lacks tapgate's own commands",
            own || capp ? "" : "; ",
            capp ? "" : "only flat fares will work, as it refuses compound purchases");
}

static void personalise(struct job *job, struct tg_facts *remarks)
{
    check_unissued(job);
    erase(job);
    secure_mf(job);
    create_application(job);
    load_keys(job);
    create_files(job);
    fill_files(job, remarks);
}

enum tg_status pboc_issue_card(const struct tg_issuing *site, struct tg_link *card,
                               const struct tg_card_order *order, struct tg_error *error)
{
    struct job job = { .host = { .run = tg_run_with_keys(site, error), .card = card },
                       .keys = site->keys,
                       .profile = site->profile };
    struct tg_writer issuer = TG_WRITER(job.content.issuer_file.issuer);
    struct tg_writer enterprise = TG_WRITER(job.content.identity.enterprise);

    if (!tg_run_ok(&job.host.run) || pboc_plan_content(order, &job.content, error) != TG_OK)
        return error->status;
    job.transport = tg_blob_bytes(&job.keys->card_transport);
    if (job.transport.size % TG_DES_BLOCK != 0)
        return tg_fail(error, TG_ERR_INPUT, "card_transport in keys.ini must be 8 or 16 bytes");
    if (job.profile->card_pin[0] == '\0') {
        tg_fail(error, TG_ERR_INPUT, "there is no PIN to give the card");
        return tg_error_advise(error, "set card_pin in the [pboc] section of terminal.ini");
    }
    tg_put_span(&issuer, tg_blob_bytes(&job.profile->issuer));
    if (!order->enterprise)
        tg_put_span(&enterprise, tg_blob_bytes(&job.profile->enterprise));
    job.master = card_key(&job, &job.keys->card_master);
    job.maintenance = card_key(&job, &job.keys->maintenance);
    personalise(&job, site->remarks);
    enum tg_status status = job.host.run.status;

    /* Leaving the application puts its rights in force, as taking the card away does too. */
    select_id(&job, MF_ID);
    tg_wipe(&job, sizeof job);
    return status;
}
