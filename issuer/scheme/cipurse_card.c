/*
 * The MF gets the site's admin key, and then the application is made with every right for that key.
 * One last transaction writes the first log record and takes those rights away, so a card is
 * issued exactly if it has a record.
 */
#include "issuer/scheme/cipurse_card.h"

#include "core/bcd.h"
#include "core/calendar.h"
#include "core/product.h"
#include "core/scheme/cipurse_purse.h"
#include "core/scheme/cipurse_relay.h"
#include "issuer/run.h"
#include "issuer/scheme/cipurse_export.h"

enum {
    MF_KEY = 1,
    KEYS = CIPURSE_SITE_ADMIN,
    ADF_FID = 0x4300, /* not 4000, by which a terminal knows a CMC card */
    LOOK = CIPURSE_MAY_READ_ATTRIBUTES,
    READ = CIPURSE_EF_READ | LOOK,
    MAC_ALWAYS =
        CIPURSE_SMR(CIPURSE_RULE_MAC, CIPURSE_RULE_MAC, CIPURSE_RULE_MAC, CIPURSE_RULE_MAC),
};

/* Rights are for anyone, and then for the debit, credit and admin keys. */
static const struct cipurse_rights while_issuing = {
    KEYS,
    MAC_ALWAYS,
    { READ, 0, 0, CIPURSE_MAY_ALL },
};
static const struct cipurse_rights application_rights = {
    KEYS,
    MAC_ALWAYS,
    { LOOK, CIPURSE_DF_PERFORM, CIPURSE_DF_PERFORM, CIPURSE_DF_PERFORM },
};
static const struct cipurse_rights read_only = { KEYS, MAC_ALWAYS, { READ } };

/* Each file's FID is the application's plus its SFID. */
static const struct file {
    uint8_t descriptor, sfid;
    uint16_t size;
    struct cipurse_rights rights;
} files[] = {
    { CIPURSE_FD_VALUE_CTM,
      CIPURSE_SFID_VALUE,
      CIPURSE_RECORDS(1, CIPURSE_VALUE_RECORD_SIZE),
      { KEYS,
        MAC_ALWAYS,
        { READ, CIPURSE_EF_DECREASE | CIPURSE_EF_LIMITED_INCREASE,
          CIPURSE_EF_INCREASE | CIPURSE_EF_DECREASE, 0 } } },
    { CIPURSE_FD_CYCLIC_CTM,
      CIPURSE_SFID_LOG,
      CIPURSE_RECORDS(CIPURSE_LOG_RECORDS, CIPURSE_LOG_RECORD_SIZE),
      { KEYS, MAC_ALWAYS, { READ, CIPURSE_EF_APPEND, CIPURSE_EF_APPEND, 0 } } },
    { CIPURSE_FD_BINARY_CTM,
      CIPURSE_SFID_PRODUCT,
      CIPURSE_PRODUCT_SIZE,
      { KEYS, MAC_ALWAYS, { READ, 0, 0, CIPURSE_EF_UPDATE } } },
};

enum tg_status cipurse_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                                   struct tg_error *error)
{
    static const struct tg_card_limits limits = {
        .name = "a CIPURSE card",
        .digits = 2 * CIPURSE_NUMBER_SIZE,
        .last_day = UINT32_MAX / TG_DAY - 1,
        .has_rider = true,
    };

    return tg_order_check(order, &limits, id, error);
}

struct job {
    struct tg_run run;
    struct tg_link *card, *sam;
    struct tg_span aid;
    uint8_t chip_id[CIPURSE_CHIP_ID_SIZE];
};

static uint16_t ask_card(struct job *job, struct tg_command command)
{
    return tg_run_call(&job->run, job->card, command);
}

static void ask_sam(struct job *job, struct tg_command command)
{
    tg_run_send(&job->run, cipurse_relay_call, job->sam, command);
}

static struct tg_command command_of(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data)
{
    return tg_command_of(&cipurse_card_dictionary, code, p1, p2, data, TG_LE_NONE);
}

static struct tg_command select_file(uint16_t fid)
{
    uint8_t data[2];

    TG_STORE(data, fid);
    return command_of(CIPURSE_SELECT, TG_SELECT_BY_ID, CIPURSE_SELECT_SILENTLY, TG_SPAN(data));
}

/* False, with no failure, if the card has another key. */
static bool authenticate(struct job *job, enum cipurse_site_key key, uint8_t card_key)
{
    struct tg_span data = key == CIPURSE_SITE_BLANK_CARD ? TG_NO_BYTES : TG_SPAN(job->chip_id);

    ask_card(job, cipurse_relay_get_challenge());
    ask_sam(job, cipurse_relay_authenticate(key, card_key, tg_answer_data(&job->run.answer), data));
    ask_card(job, cipurse_relay_mutual(card_key, tg_answer_data(&job->run.answer)));
    if (tg_run_forgive(&job->run, CIPURSE_SW_BAD_CRYPTOGRAM))
        return false;
    ask_sam(job, cipurse_relay_check_proof(&job->run.answer));
    return true;
}

static void authenticate_as_admin(struct job *job, uint8_t card_key)
{
    if (!authenticate(job, CIPURSE_SITE_ADMIN, card_key))
        tg_run_refuse(&job->run, "take a blank card",
                      "%s has neither a blank card's key nor this site's", job->card->name);
}

/* Sends the command with the elements that `to_sam` yields, and has the answer verified. */
static void relay(struct job *job, struct tg_command command, uint8_t smi, struct tg_command to_sam)
{
    ask_sam(job, to_sam);
    ask_card(job, cipurse_frame(&command, smi, tg_answer_data(&job->run.answer)));
    ask_sam(job, cipurse_relay_verify(&job->run.answer));
}

static void secure(struct job *job, struct tg_command command)
{
    uint8_t smi = cipurse_relay_smi(&command, CIPURSE_SM_MAC);

    relay(job, command, smi, cipurse_relay_generate(&command, smi));
}

static void set_rights(struct job *job, const struct cipurse_rights *rights)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    cipurse_put_rights(&out, rights);
    secure(job, command_of(CIPURSE_UPDATE_ATTRIBUTES, 0, 0, tg_written(&out)));
}

static void set_file_rights(struct job *job, uint16_t fid, const struct cipurse_rights *rights)
{
    secure(job, select_file(fid));
    set_rights(job, rights);
}

static struct cipurse_export site_key(const struct job *job, enum cipurse_site_key key)
{
    return (struct cipurse_export){ TG_SPAN(job->chip_id), (uint16_t)key, CIPURSE_SAM_DIVERSIFIED };
}

static void deliver(struct job *job, struct cipurse_delivery delivery)
{
    relay(job, delivery.target, delivery.smi, delivery.request);
}

/* An earlier run may have done it already. */
static void take_mf(struct job *job)
{
    static const struct cipurse_rights rights = { 1, MAC_ALWAYS, { LOOK, CIPURSE_MAY_ALL } };
    static const struct cipurse_rights ef_rights = { 1, MAC_ALWAYS, { READ, CIPURSE_MAY_ALL } };

    if (!authenticate(job, CIPURSE_SITE_BLANK_CARD, MF_KEY))
        return;
    deliver(job, cipurse_export_to_key(site_key(job, CIPURSE_SITE_ADMIN), MF_KEY));
    set_rights(job, &rights);
    set_file_rights(job, CIPURSE_FID_FILELIST, &ef_rights);
    set_file_rights(job, CIPURSE_FID_ID_INFO, &ef_rights);
    set_file_rights(job, CIPURSE_FID_IO_CONFIG, &ef_rights);
    secure(job, cipurse_relay_perform());
}

static void create_application(struct job *job)
{
    struct cipurse_adf adf = { CIPURSE_FD_ADF,  CIPURSE_PROFILE_T, ADF_FID,        TG_COUNT(files),
                               TG_COUNT(files), while_issuing,     .aid = job->aid };

    adf.rights.art[0] = LOOK;
    deliver(job, cipurse_export_to_adf(site_key(job, CIPURSE_SITE_DEBIT), &adf));
}

static void enter_application(struct job *job)
{
    ask_card(job, cipurse_select_purse(job->aid));
    authenticate_as_admin(job, CIPURSE_SITE_ADMIN);
}

static void create_files(struct job *job)
{
    enter_application(job);
    for (size_t i = 0; i < TG_COUNT(files); i++) {
        struct cipurse_ef ef = { files[i].descriptor, files[i].sfid,
                                 (uint16_t)(ADF_FID + files[i].sfid), files[i].size,
                                 while_issuing };
        uint8_t data[TG_DATA_MAX];
        struct tg_writer out = TG_WRITER(data);

        cipurse_put_ef(&out, &ef);
        secure(job, command_of(CIPURSE_CREATE_FILE, 0, 0, tg_written(&out)));
    }
    secure(job, cipurse_relay_perform());
}

static void fill_and_close(struct job *job, const struct tg_card_order *order)
{
    struct cipurse_log_head head = { .event = CIPURSE_EVENT_ISSUE,
                                     .last_day = (uint32_t)order->last_day,
                                     .wall = (uint32_t)(order->first_day * TG_DAY) };
    struct tg_writer number = TG_WRITER(head.number);
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    enter_application(job);
    set_rights(job, &application_rights);
    cipurse_put_value(&out, &(struct cipurse_value){ .maximum = 2 * CIPURSE_CAPACITY });
    secure(job, command_of(CIPURSE_UPDATE_RECORD, 1,
                           CIPURSE_REF(CIPURSE_SFID_VALUE, CIPURSE_ONE_RECORD), tg_written(&out)));
    out = TG_WRITER(data);
    tg_put_new_product(&out, order->rider);
    secure(job, command_of(CIPURSE_UPDATE_BINARY, TG_BINARY_BY_SFI | CIPURSE_SFID_PRODUCT,
                           TG_PRODUCT_OFFSET, tg_written(&out)));
    out = TG_WRITER(data);
    tg_put_digits(&number, order->id, sizeof head.number);
    cipurse_put_log_head(&out, &head);
    tg_put_fill(&out, 0, CIPURSE_LOG_TRAIL_SIZE);
    secure(job, command_of(CIPURSE_APPEND_RECORD, 0, CIPURSE_REF(CIPURSE_SFID_LOG, 0),
                           tg_written(&out)));
    for (size_t i = 0; i < TG_COUNT(files); i++)
        set_file_rights(job, (uint16_t)(ADF_FID + files[i].sfid), &files[i].rights);
    set_file_rights(job, CIPURSE_FID_FILELIST, &read_only);
    set_file_rights(job, CIPURSE_FID_ID_INFO, &read_only);
    secure(job, cipurse_relay_perform());
}

/* Refuses a card that is issued. True if it has the remains of an attempt. */
static bool inspect(struct job *job)
{
    struct tg_run *run = &job->run;

    ask_card(job, select_file(CIPURSE_FID_MF));
    tg_run_fetch(run, job->card, cipurse_read_chip_id(), job->chip_id, sizeof job->chip_id);
    if (run->status == TG_ERR_REFUSED || run->status == TG_ERR_ANSWER) {
        run->status = TG_OK;
        tg_run_refuse(run, "check the card and the scheme", "%s is not a CIPURSE card",
                      job->card->name);
    }
    ask_card(job, cipurse_select_purse(job->aid));
    if (tg_run_forgive(run, TG_SW_NO_FILE))
        return false;
    if (ask_card(job, cipurse_read_log(0)) == TG_SW_OK)
        run->status = tg_fail_card_issued(job->card, run->error);
    return tg_run_forgive(run, TG_SW_NO_FILE) || tg_run_forgive(run, TG_SW_NO_RECORD);
}

enum tg_status cipurse_issue_card(const struct tg_issuing *site, struct tg_link *card,
                                  const struct tg_card_order *order, struct tg_error *error)
{
    const struct cipurse_profile *profile = site->profile;
    struct job job = { .run.error = error, .card = card, .aid = tg_blob_bytes(&profile->aid) };
    char id[TG_CARD_ID_SIZE];

    if (cipurse_check_order(order, id, error) != TG_OK ||
        site->sams.open(site->sams.site, &cipurse_scheme, TG_ROLE_PERSO, &job.sam, error) != TG_OK)
        return error->status;
    if (cipurse_relay_log_in(job.sam, profile, site->refusals, error) != TG_OK)
        return tg_error_locate(error, "the perso SAM");
    bool has_remains = inspect(&job);

    ask_card(&job, select_file(CIPURSE_FID_MF));
    take_mf(&job);
    authenticate_as_admin(&job, MF_KEY);
    if (has_remains)
        secure(&job, command_of(CIPURSE_DELETE_FILE, TG_SELECT_BY_NAME, 0, job.aid));
    create_application(&job);
    create_files(&job);
    fill_and_close(&job, order);
    return tg_run_end(&job.run);
}
