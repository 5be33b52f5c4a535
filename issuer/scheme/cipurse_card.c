/*
 * The MF gets the site's admin key, and then the application is made with every right for that key.
 * One last transaction writes the first log record and takes those rights away, so a card is
 * issued exactly if it has a record.
 */
#include "issuer/scheme/cipurse_card.h"
#include "core/bcd.h"

#include "core/calendar.h"
#include "core/hex.h"
#include "core/product.h"
#include "core/scheme/cipurse_purse.h"
#include "core/scheme/cipurse_relay.h"

enum {
    DIGITS = 2 * CIPURSE_NUMBER_SIZE,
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

static enum tg_status plan(const struct tg_card_order *order, struct cipurse_log_head *head,
                           struct tg_error *error)
{
    struct tg_writer number = TG_WRITER(head->number);

    *head = (struct cipurse_log_head){ .event = CIPURSE_EVENT_ISSUE };
    if (tg_order_check(order, "a CIPURSE", DIGITS, error) != TG_OK)
        return error->status;
    tg_put_digits(&number, order->id, DIGITS / 2);
    if (order->first_day < 0 || order->last_day >= UINT32_MAX / TG_DAY)
        return tg_fail(error, TG_ERR_INPUT, "a CIPURSE card holds only dates from 1970 to 2105");
    if (order->autoload != 0) {
        tg_fail(error, TG_ERR_INPUT,
                "a CIPURSE card has no auto top-up: validators must not hold the credit key");
        return tg_error_advise(error, "leave out --autoload, and top up with: tapgate credit");
    }
    if (order->holder || order->enterprise) {
        tg_fail(error, TG_ERR_INPUT, "a CIPURSE card does not name its holder");
        return tg_error_advise(error, "leave out --holder and --enterprise");
    }
    head->last_day = (uint32_t)order->last_day;
    head->wall = (uint32_t)(order->first_day * TG_DAY);
    return tg_rider_check(order->rider, error);
}

enum tg_status cipurse_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                                   struct tg_error *error)
{
    struct cipurse_log_head head;
    enum tg_status status = plan(order, &head, error);

    if (status == TG_OK)
        cipurse_number_format(&head, id);
    return status;
}

/* After a failure, each further step does nothing. */
struct job {
    struct tg_link *card, *sam;
    struct tg_span aid;
    uint8_t chip_id[CIPURSE_CHIP_ID_SIZE];
    struct tg_answer answer; /* the last, of either chip */
    enum tg_status status;
    struct tg_error *error;
};

static void ask_card(struct job *job, struct tg_command command)
{
    if (job->status == TG_OK)
        job->status = tg_link_call(job->card, &command, &job->answer, job->error);
}

static void ask_sam(struct job *job, struct tg_command command)
{
    if (job->status == TG_OK)
        job->status = cipurse_relay_call(job->sam, &command, &job->answer, job->error);
}

/* Whether the last step was refused with that status, which is then no failure. */
static bool forgive(struct job *job, uint16_t sw)
{
    if (job->status != TG_ERR_REFUSED || job->answer.sw != sw)
        return false;
    job->status = TG_OK;
    return true;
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

static void authenticate(struct job *job, enum cipurse_site_key key, uint8_t card_key)
{
    struct tg_span data = key == CIPURSE_SITE_BLANK_CARD ? TG_NO_BYTES : TG_SPAN(job->chip_id);

    ask_card(job, cipurse_relay_get_challenge());
    ask_sam(job, cipurse_relay_authenticate(key, card_key, tg_answer_data(&job->answer), data));
    ask_card(job, cipurse_relay_mutual(card_key, tg_answer_data(&job->answer)));
    ask_sam(job, cipurse_relay_check_proof(&job->answer));
}

/* Sends the command with the elements that `to_sam` yields, and has the answer verified. */
static void relay(struct job *job, struct tg_command command, uint8_t smi, struct tg_command to_sam)
{
    ask_sam(job, to_sam);
    if (job->status != TG_OK)
        return;
    struct tg_command frame = cipurse_frame(&command, smi, tg_answer_data(&job->answer));

    ask_card(job, frame);
    ask_sam(job, cipurse_relay_verify(&job->answer));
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

/*
 * For a command whose data holds keys, and so comes from the SAM, enciphered. So is the answer: the
 * command's last block can be just two bytes of its MIC, which under SM_MAC might equal 9000
 * (6600).
 */
static void have_keys_sent(struct job *job, struct tg_command target, uint8_t form,
                           struct tg_span order)
{
    uint8_t smi = cipurse_smi(CIPURSE_SM_ENC, CIPURSE_SM_ENC, false);

    relay(
        job, target, smi,
        tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_DIVERSIFY, form, smi, order, TG_LE_ALL));
}

static void put_header(struct tg_writer *out, const struct tg_command *target)
{
    tg_put_span(out, tg_command_bytes(target));
    tg_put_u8(out, 0);
}

static void put_source(struct tg_writer *out, const struct job *job, uint16_t key)
{
    tg_put_span(out, TG_SPAN(job->chip_id));
    tg_put_u16(out, key);
    tg_put_u8(out, CIPURSE_SAM_DIVERSIFIED);
    tg_put_u8(out, 0);
}

static void take_mf(struct job *job)
{
    static const struct cipurse_rights rights = { 1, MAC_ALWAYS, { LOOK, CIPURSE_MAY_ALL } };
    static const struct cipurse_rights ef_rights = { 1, MAC_ALWAYS, { READ, CIPURSE_MAY_ALL } };
    struct tg_command update = command_of(CIPURSE_UPDATE_KEY, 0, MF_KEY, TG_NO_BYTES);
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    authenticate(job, CIPURSE_SITE_BLANK_CARD, MF_KEY);
    if (forgive(job, CIPURSE_SW_BAD_CRYPTOGRAM))
        return;
    put_header(&out, &update);
    tg_put_u8(&out, 0);
    tg_put_u8(&out, CIPURSE_KEY_SIZE);
    tg_put_u8(&out, CIPURSE_ALGORITHM_AES);
    put_source(&out, job, CIPURSE_SITE_ADMIN);
    have_keys_sent(job, update, CIPURSE_SAM_FOR_UPDATE_KEY, tg_written(&out));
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
    struct tg_command create = command_of(CIPURSE_CREATE_FILE, 0, 0, TG_NO_BYTES);
    uint8_t data[TG_DATA_MAX], fcp[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data), inner = TG_WRITER(fcp);

    adf.rights.art[0] = LOOK;
    cipurse_put_fcp(&inner, &adf);
    tg_put_u8(&out, CIPURSE_SAM_CREATE_VERSION);
    put_header(&out, &create);
    cipurse_put_adf_head(&out, &adf);
    tg_put_u8(&out, CIPURSE_SAM_TAG_CREATE);
    tg_put_u8(&out, (uint8_t)inner.size);
    tg_put_span(&out, tg_written(&inner));
    for (unsigned key = 1; key <= KEYS; key++)
        put_source(&out, job, (uint16_t)key);
    have_keys_sent(job, create, CIPURSE_SAM_FOR_CREATE_FILE, tg_written(&out));
}

static void enter_application(struct job *job)
{
    ask_card(job, cipurse_select_purse(job->aid));
    authenticate(job, CIPURSE_SITE_ADMIN, CIPURSE_SITE_ADMIN);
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

static void fill_and_close(struct job *job, const struct cipurse_log_head *head, const char *rider)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    enter_application(job);
    set_rights(job, &application_rights);
    cipurse_put_value(&out, &(struct cipurse_value){ .maximum = 2 * CIPURSE_CAPACITY });
    secure(job, command_of(CIPURSE_UPDATE_RECORD, 1,
                           CIPURSE_REF(CIPURSE_SFID_VALUE, CIPURSE_ONE_RECORD), tg_written(&out)));
    out = TG_WRITER(data);
    tg_put_new_product(&out, rider);
    secure(job, command_of(CIPURSE_UPDATE_BINARY, TG_BINARY_BY_SFI | CIPURSE_SFID_PRODUCT,
                           TG_PRODUCT_OFFSET, tg_written(&out)));
    out = TG_WRITER(data);
    cipurse_put_log_head(&out, head);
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
    struct tg_command read = cipurse_read_chip_id();

    ask_card(job, select_file(CIPURSE_FID_MF));
    if (job->status == TG_OK)
        job->status =
            tg_link_fetch(job->card, &read, job->chip_id, sizeof job->chip_id, job->error);
    if (job->status == TG_ERR_REFUSED || job->status == TG_ERR_ANSWER)
        job->status = tg_error_locate(job->error, "this is not a CIPURSE card");
    ask_card(job, cipurse_select_purse(job->aid));
    if (forgive(job, TG_SW_NO_FILE))
        return false;
    ask_card(job, cipurse_read_log(0));
    if (job->status == TG_OK) {
        tg_fail(job->error, TG_ERR_REFUSED, "%s is issued already", job->card->name);
        job->status = tg_error_advise(job->error, "use a blank card");
        return false;
    }
    return forgive(job, TG_SW_NO_FILE) || forgive(job, TG_SW_NO_RECORD);
}

enum tg_status cipurse_issue_card(const struct tg_issuing *site, struct tg_link *card,
                                  const struct tg_card_order *order, struct tg_error *error)
{
    const struct cipurse_profile *profile = site->profile;
    struct job job = { .card = card, .aid = tg_blob_bytes(&profile->aid), .error = error };
    struct cipurse_log_head head;

    if (plan(order, &head, error) != TG_OK ||
        site->sams.open(site->sams.site, &cipurse_scheme, TG_ROLE_PERSO, &job.sam, error) != TG_OK)
        return error->status;
    if (cipurse_relay_log_in(job.sam, profile, site->refusals, error) != TG_OK)
        return tg_error_locate(error, "the perso SAM");
    bool has_remains = inspect(&job);

    if (job.status != TG_OK)
        return job.status;
    ask_card(&job, select_file(CIPURSE_FID_MF));
    take_mf(&job);
    authenticate(&job, CIPURSE_SITE_ADMIN, MF_KEY);
    if (forgive(&job, CIPURSE_SW_BAD_CRYPTOGRAM)) {
        tg_fail(error, TG_ERR_REFUSED, "%s has neither a blank card's key nor this site's",
                card->name);
        return tg_error_advise(error, "use a blank card");
    }
    if (has_remains)
        secure(&job, command_of(CIPURSE_DELETE_FILE, TG_SELECT_BY_NAME, 0, job.aid));
    create_application(&job);
    create_files(&job);
    fill_and_close(&job, &head, order->rider);
    return job.status;
}
