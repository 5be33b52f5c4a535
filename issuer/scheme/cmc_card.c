#include "issuer/scheme/cmc_card.h"

#include "core/calendar.h"
#include "core/hex.h"
#include "core/product.h"
#include "core/scheme/cmc_perso.h"
#include "issuer/scheme/cmc_host.h"

enum {
    CAN_DIGITS = 2 * CMC_CAN_SIZE,
    FIRST_DAY = CMC_EPOCH / TG_DAY,
    LAST_DAY = FIRST_DAY + UINT16_MAX,
};

enum tg_status cmc_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                               struct tg_error *error)
{
    char first[TG_TIME_TEXT_SIZE];
    char last[TG_TIME_TEXT_SIZE];

    if (tg_order_check(order, "a CMC", CAN_DIGITS, error) != TG_OK)
        return error->status;
    if (order->first_day < FIRST_DAY || order->last_day > LAST_DAY)
        return tg_fail(error, TG_ERR_INPUT, "a CMC card holds only dates from %s to %s",
                       tg_day_format(FIRST_DAY, first), tg_day_format(LAST_DAY, last));
    if (order->autoload < 0 || order->autoload > TG_I24_MAX)
        return tg_fail(error, TG_ERR_INPUT, "a CMC card's auto top-up is from 0 to %d minor units",
                       TG_I24_MAX);
    if (order->holder || order->enterprise) {
        tg_fail(error, TG_ERR_INPUT, "a CMC card names no holder and no enterprise");
        return tg_error_advise(error, "leave out --holder and --enterprise");
    }
    tg_order_id(order, CAN_DIGITS, id);
    return tg_rider_check(order->rider, error);
}

/* It holds the card's keys, so it is wiped afterwards. */
struct job {
    struct cmc_run run;
    struct tg_link *card;
    struct cmc_card_status blank;
    struct cmc_purse_plan plan;
    struct cmc_key keys[CMC_SITE_KEYS];
    struct cmc_channel channel;
};

static enum tg_status make_plan(const struct tg_card_order *order, struct cmc_purse_plan *plan,
                                struct tg_error *error)
{
    char id[TG_CARD_ID_SIZE];
    struct tg_writer can = TG_WRITER(plan->can);
    enum tg_status status = cmc_check_order(order, id, error);

    if (status != TG_OK)
        return status;
    tg_hex_parse(id, &can);
    plan->creation = (uint16_t)(order->first_day - FIRST_DAY);
    plan->expiry = (uint16_t)(order->last_day - FIRST_DAY);
    plan->autoload = (int32_t)order->autoload;
    return TG_OK;
}

static struct tg_command command_of(uint16_t code, struct tg_span data, size_t le)
{
    return tg_command_of(&cmc_card_dictionary, code, 0, 0, data, le);
}

static enum tg_status check_blank(struct job *job, struct tg_error *error)
{
    uint8_t bytes[CMC_CARD_STATUS_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));
    struct tg_command command = command_of(CMC_CARD_GET_STATUS, TG_NO_BYTES, sizeof bytes);
    enum tg_status status = tg_link_fetch(job->card, &command, bytes, sizeof bytes, error);

    if (status == TG_ERR_REFUSED)
        return tg_fail(error, TG_ERR_INPUT, "%s is not a blank CMC card", job->card->name);
    if (status != TG_OK)
        return status;
    job->blank = cmc_get_card_status(&in);
    if (!job->blank.issued)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s is already issued", job->card->name);
    return tg_error_advise(error, "a card is issued once; take a blank one");
}

static enum tg_status fetch_keys(struct job *job)
{
    struct cmc_host sam = cmc_host_open(&job->run, TG_ROLE_PERSO, CMC_SAM_PERSO);

    for (size_t i = 0; i < CMC_SITE_KEYS; i++) {
        struct cmc_key_ref ref = cmc_site_key_at(i).ref;
        uint8_t data[CMC_CAN_SIZE + CMC_CSN_SIZE + sizeof ref];
        struct tg_writer out = TG_WRITER(data);

        tg_put_span(&out, TG_SPAN(job->plan.can));
        tg_put_span(&out, TG_SPAN(job->blank.csn));
        cmc_put_key_ref(&out, ref);
        job->keys[i].size = CMC_KEY_SIZE;
        cmc_host_call(&sam,
                      (struct cmc_step){ CMC_SAM_DIVERSIFY_KEY, ref.file, ref.number,
                                         tg_written(&out), CMC_KEY_SIZE },
                      job->keys[i].bytes);
    }
    cmc_host_leave(&sam);
    return job->run.status;
}

static enum tg_status begin(struct job *job, struct tg_error *error)
{
    const struct tg_issuing *site = job->run.site;
    struct tg_attempt attempt = { job->card, TG_SPAN(job->blank.csn), "transport key",
                                  tg_blob_bytes(&job->run.keys->card_transport) };
    uint8_t ours[CMC_RANDOM_SIZE];
    uint8_t theirs[CMC_RANDOM_SIZE];
    uint8_t data[CMC_RANDOM_SIZE + TG_DES_BLOCK];
    struct tg_writer out = TG_WRITER(data);
    struct tg_command command = command_of(TG_ISO_GET_CHALLENGE, TG_NO_BYTES, sizeof theirs);
    struct tg_answer answer;
    enum tg_status status = tg_refusals_check(site->refusals, &attempt, error);

    if (status == TG_OK)
        status = tg_link_fetch(job->card, &command, theirs, sizeof theirs, error);
    if (status != TG_OK)
        return status;
    tg_random_fill(site->random, ours, sizeof ours);
    job->channel = cmc_channel_of(attempt.secret, ours, theirs);
    tg_put_span(&out, TG_SPAN(ours));
    tg_put_span(&out, TG_SPAN(job->channel.host_cryptogram));
    command = command_of(CMC_CARD_BEGIN_PERSO, tg_written(&out), TG_DES_BLOCK);
    status = tg_link_call(job->card, &command, &answer, error);
    if (status == TG_ERR_REFUSED && cmc_sw_refuses_secret(answer.sw))
        return tg_refusals_add(site->refusals, &attempt, answer.sw, error);
    if (status == TG_OK &&
        !tg_secret_equal(tg_answer_data(&answer), TG_SPAN(job->channel.card_cryptogram)))
        return tg_fail(error, TG_ERR_ANSWER, "%s did not prove that it has the transport key",
                       job->card->name);
    return status;
}

static enum tg_status send_sealed(const struct job *job, uint16_t code, struct tg_span sealed,
                                  struct tg_error *error)
{
    struct tg_command command = command_of(code, sealed, TG_LE_NONE);
    struct tg_answer answer;

    return tg_link_call(job->card, &command, &answer, error);
}

static enum tg_status load_rider(const struct job *job, const char *rider, struct tg_error *error)
{
    uint8_t product[TG_PRODUCT_SIZE], sealed[CMC_SEALED_KEY_SIZE];
    struct tg_writer out = TG_WRITER(product);
    struct tg_reader in = tg_reader_of(TG_SPAN(product));
    struct cmc_product_block block = { .offset = TG_PRODUCT_OFFSET };
    enum tg_status status = TG_OK;

    tg_put_new_product(&out, rider);
    for (; in.rest.size > 0 && status == TG_OK; block.offset += sizeof block.bytes) {
        out = TG_WRITER(sealed);
        tg_get_bytes(&in, block.bytes, sizeof block.bytes);
        cmc_seal_product_block(&out, &job->channel.key, &block);
        status = send_sealed(job, CMC_CARD_LOAD_PRODUCT, tg_written(&out), error);
    }
    return status;
}

static enum tg_status personalise(struct job *job, const char *rider, struct tg_error *error)
{
    uint8_t sealed[CMC_SEALED_KEY_SIZE];
    struct tg_writer out;
    enum tg_status status = begin(job, error);

    for (size_t i = 0; i < CMC_SITE_KEYS && status == TG_OK; i++) {
        out = TG_WRITER(sealed);
        cmc_seal_card_key(&out, &job->channel.key, cmc_site_key_at(i).ref, &job->keys[i]);
        status = send_sealed(job, CMC_CARD_LOAD_KEY, tg_written(&out), error);
    }
    if (status == TG_OK && rider)
        status = load_rider(job, rider, error);
    if (status != TG_OK)
        return status;
    out = TG_WRITER(sealed);
    cmc_seal_purse_plan(&out, &job->channel.key, &job->plan);
    return send_sealed(job, CMC_CARD_CREATE_PURSE, tg_written(&out), error);
}

enum tg_status cmc_issue_card(const struct tg_issuing *site, struct tg_link *card,
                              const struct tg_card_order *order, struct tg_error *error)
{
    struct job job = { .run = cmc_run_of(site, error), .card = card };
    enum tg_status status = job.run.status;

    if (status == TG_OK)
        status = make_plan(order, &job.plan, error);
    if (status == TG_OK)
        status = check_blank(&job, error);
    if (status == TG_OK)
        status = fetch_keys(&job);
    if (status == TG_OK)
        status = personalise(&job, order->rider, error);
    tg_wipe(&job, sizeof job);
    return status;
}
