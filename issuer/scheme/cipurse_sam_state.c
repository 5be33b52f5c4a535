#include "issuer/scheme/cipurse_sam_state.h"

#include <inttypes.h>
#include <string.h>

#include "core/hex.h"
#include "core/scheme/cipurse_purse.h"
#include "issuer/scheme/cipurse_sam_host.h"

static const struct {
    const char *name;
    uint8_t holders;
} types[] = {
    { "debit", CIPURSE_FOR_DEBIT },     { "credit", CIPURSE_FOR_CREDIT },
    { "product", CIPURSE_FOR_PRODUCT }, { "combo", CIPURSE_FOR_TERMINALS },
    { "perso", CIPURSE_FOR_PERSO },     { "master", CIPURSE_FOR_MASTER },
    { "backup", CIPURSE_FOR_MASTER },
};

uint8_t cipurse_sam_holders_named(const char *type)
{
    for (size_t i = 0; i < TG_COUNT(types); i++)
        if (strcmp(type, types[i].name) == 0)
            return types[i].holders;
    return 0;
}

static const char *name_of(uint8_t holders)
{
    for (size_t i = 0; i < TG_COUNT(types); i++)
        if (types[i].holders == holders)
            return types[i].name;
    return "none";
}

enum cipurse_sam_type cipurse_sam_application_of(const struct cipurse_sam_status *status)
{
    return status->holders == CIPURSE_FOR_MASTER ? CIPURSE_SAM_TYPE_CIPURSE : status->application;
}

/* Empty if the SAM refuses. */
static struct tg_span fetch(struct cipurse_sam_session *session, uint16_t code, uint8_t p1,
                            uint8_t p2)
{
    cipurse_session_call(
        session, tg_command_of(&cipurse_card_dictionary, code, p1, p2, TG_NO_BYTES, TG_LE_ALL));
    if (tg_run_ok(&session->run))
        return tg_answer_data(&session->run.answer);
    if (session->run.status == TG_ERR_REFUSED)
        session->run.status = TG_OK;
    return TG_NO_BYTES;
}

static struct tg_span read_file(struct cipurse_sam_session *session, uint16_t fid)
{
    return cipurse_session_finds(session, fid) ? fetch(session, CIPURSE_READ_BINARY, 0, 0)
                                               : TG_NO_BYTES;
}

static bool is_as_delivered(struct cipurse_sam_session *session)
{
    struct tg_reader in = tg_reader_of(fetch(session, CIPURSE_READ_ATTRIBUTES, 0, 0));
    struct cipurse_sam_info info;
    struct cipurse_adf adf;

    cipurse_get_df_attributes(&in, &adf);
    return !in.spoiled && adf.rights.art[0] == CIPURSE_MAY_ALL &&
           cipurse_sam_parse_info(read_file(session, CIPURSE_SAM_FID_INFO), &info) &&
           info.use == CIPURSE_SAM_USE_GENERAL;
}

static void fail_other_chip(struct cipurse_sam_session *session)
{
    tg_run_refuse(&session->run, "check the link and the scheme",
                  "%s is not a CIPURSE SAM as delivered, or as issued", session->link->name);
}

/* Only the applications tell a SAM from a card, which issuing would spoil. */
static enum tg_sam_stage stage_without_label(struct cipurse_sam_session *session)
{
    bool foreign = cipurse_session_finds(session, CIPURSE_SAM_FID_CONFIG);
    bool is_sam = false;

    for (unsigned type = CIPURSE_SAM_TYPE_CIPURSE; type <= CIPURSE_SAM_TYPE_GENERIC; type++) {
        if (cipurse_session_enter(session, cipurse_sam_aid(type))) {
            is_sam = true;
            foreign = foreign || !is_as_delivered(session);
        }
    }
    if (!is_sam)
        fail_other_chip(session);
    return foreign ? TG_SAM_FOREIGN : TG_SAM_BLANK;
}

struct cipurse_sam_status cipurse_sam_inspect(struct cipurse_sam_session *session)
{
    struct cipurse_sam_status status = { 0 };
    struct cipurse_id_info info;

    if (!cipurse_session_enter(session, TG_NO_BYTES) ||
        !cipurse_parse_id_info(read_file(session, CIPURSE_FID_ID_INFO), &info)) {
        fail_other_chip(session);
        return status;
    }
    memcpy(session->chip_id, info.chip_id, sizeof session->chip_id);
    struct tg_reader label = tg_reader_of(read_file(session, CIPURSE_LABEL_FID));

    status.application = tg_get_u8(&label);
    status.holders = tg_get_u8(&label);
    status.terminal = tg_get_i64(&label);
    if (!tg_reader_done(&label))
        return (struct cipurse_sam_status){ .stage = stage_without_label(session) };
    status.stage = status.holders != 0 ? TG_SAM_IN_USE : TG_SAM_HALF_ISSUED;
    return status;
}

/* In transactions, by the key that has the fewest; -1 if none is counted. Counters stop at zero. */
static int64_t uses_left(struct cipurse_sam_session *session, enum cipurse_sam_type application)
{
    int64_t fewest = -1;

    if (!cipurse_session_enter(session, cipurse_sam_aid(application)))
        fail_other_chip(session);
    for (unsigned set = CIPURSE_SAM_OPERATIONAL; set <= CIPURSE_SAM_PERSONALISATION_TOKENS;
         set += CIPURSE_SET_STEP) {
        if (!cipurse_session_finds(session, cipurse_sam_fid((uint8_t)set, CIPURSE_SAM_COUNTERS, 0)))
            continue;
        struct tg_reader in = tg_reader_of(
            fetch(session, CIPURSE_READ_RECORD, 1, CIPURSE_REF(0, CIPURSE_FROM_RECORD)));
        bool seals = application == CIPURSE_SAM_TYPE_CIPURSE && set == CIPURSE_SAM_TRANSACTION;
        int64_t cost = seals ? CIPURSE_SEALS_IN_TRANSACTION : 1;

        while (in.rest.size >= CIPURSE_VALUE_RECORD_SIZE) {
            struct cipurse_value counter;

            cipurse_get_value(&in, &counter);
            if (counter.minimum == 0 && (fewest < 0 || counter.value / cost < fewest))
                fewest = counter.value / cost;
        }
    }
    return fewest;
}

static void describe_use(struct cipurse_sam_session *session,
                         const struct cipurse_sam_status *status, int64_t usage_warning,
                         struct tg_facts *facts)
{
    enum cipurse_sam_type application = cipurse_sam_application_of(status);
    int64_t left = uses_left(session, application);

    tg_facts_text(facts, "application", "%s",
                  application == CIPURSE_SAM_TYPE_NRG ? "nrg" : "cipurse");
    tg_facts_number(facts, "terminal", status->terminal);
    if (left < 0)
        return;
    tg_facts_number(facts, "uses_left", left);
    if (left <= usage_warning)
        tg_facts_warn(facts, "this SAM has %" PRId64 " transactions left; issue a new SAM", left);
}

enum tg_status cipurse_sam_describe(struct tg_link *sam, int64_t usage_warning,
                                    struct tg_facts *facts, struct tg_error *error)
{
    struct cipurse_sam_session session = { .run.error = error, .link = sam };
    struct cipurse_sam_status status = cipurse_sam_inspect(&session);
    char serial[TG_HEX_SIZE(CIPURSE_CHIP_ID_SIZE)];

    if (!tg_run_ok(&session.run))
        return cipurse_session_end(&session);
    tg_facts_sam(facts, name_of(status.holders), status.stage);
    tg_facts_text(facts, "serial", "%s",
                  tg_hex_format(TG_SPAN(session.chip_id), serial, sizeof serial));
    if (status.stage == TG_SAM_IN_USE)
        describe_use(&session, &status, usage_warning, facts);
    return cipurse_session_end(&session);
}
