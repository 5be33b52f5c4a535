#include "issuer/scheme/cmc_card.h"

#include "core/calendar.h"
#include "core/hex.h"
#include "core/product.h"
#include "core/scheme/cmc_perso.h"
#include "issuer/scheme/cmc_host.h"

enum {
    FIRST_DAY = CMC_EPOCH / TG_DAY,
};

enum tg_status cmc_check_order(const struct tg_card_order *order, char id[TG_CARD_ID_SIZE],
                               struct tg_error *error)
{
    static const struct tg_card_limits limits = {
        .name = "a CMC card",
        .digits = 2 * CMC_CAN_SIZE,
        .first_day = FIRST_DAY,
        .last_day = FIRST_DAY + UINT16_MAX,
        .autoload = TG_I24_MAX,
        .has_rider = true,
    };

    return tg_order_check(order, &limits, id, error);
}

/* It holds the card's keys, so it is wiped afterwards. */
struct job {
    struct tg_run run;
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

static void check_blank(struct job *job)
{
    uint8_t bytes[CMC_CARD_STATUS_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));
    uint16_t sw = tg_run_fetch(&job->run, job->card,
                               command_of(CMC_CARD_GET_STATUS, TG_NO_BYTES, sizeof bytes), bytes,
                               sizeof bytes);

    if (tg_run_forgive(&job->run, sw))
        tg_run_refuse(&job->run, "check the card and the scheme", "%s is not a blank CMC card",
                      job->card->name);
    job->blank = cmc_get_card_status(&in);
    if (tg_run_ok(&job->run) && job->blank.issued)
        job->run.status = tg_fail_card_issued(job->card, job->run.error);
}

static void fetch_keys(struct job *job)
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
}

static void begin(struct job *job)
{
    struct tg_run *run = &job->run;
    const struct cmc_keys *keys = run->site->keys;
    struct tg_attempt attempt = { job->card, TG_SPAN(job->blank.csn), "transport key",
                                  tg_blob_bytes(&keys->card_transport) };
    uint8_t ours[CMC_RANDOM_SIZE];
    uint8_t theirs[CMC_RANDOM_SIZE];
    uint8_t data[CMC_RANDOM_SIZE + TG_DES_BLOCK];
    struct tg_writer out = TG_WRITER(data);

    tg_run_check_attempt(run, &attempt);
    tg_run_fetch(run, job->card, command_of(TG_ISO_GET_CHALLENGE, TG_NO_BYTES, sizeof theirs),
                 theirs, sizeof theirs);
    tg_random_fill(run->site->random, ours, sizeof ours);
    job->channel = cmc_channel_of(attempt.secret, ours, theirs);
    tg_put_span(&out, TG_SPAN(ours));
    tg_put_span(&out, TG_SPAN(job->channel.host_cryptogram));
    uint16_t sw = tg_run_call(run, job->card,
                              command_of(CMC_CARD_BEGIN_PERSO, tg_written(&out), TG_DES_BLOCK));

    if (tg_sw_refuses_secret(sw))
        tg_run_add_refusal(run, &attempt);
    if (tg_run_ok(run) &&
        !tg_secret_equal(tg_answer_data(&run->answer), TG_SPAN(job->channel.card_cryptogram)))
        run->status = tg_fail(run->error, TG_ERR_ANSWER,
                              "%s did not prove that it has the transport key", job->card->name);
}

static void send_sealed(struct job *job, uint16_t code, const struct tg_writer *sealed)
{
    tg_run_call(&job->run, job->card, command_of(code, tg_written(sealed), TG_LE_NONE));
}

static void load_rider(struct job *job, const char *rider)
{
    uint8_t product[TG_PRODUCT_SIZE], sealed[CMC_SEALED_KEY_SIZE];
    struct tg_writer out = TG_WRITER(product);
    struct tg_reader in = tg_reader_of(TG_SPAN(product));
    struct cmc_product_block block = { .offset = TG_PRODUCT_OFFSET };

    tg_put_new_product(&out, rider);
    for (; in.rest.size > 0; block.offset += sizeof block.bytes) {
        out = TG_WRITER(sealed);
        tg_get_bytes(&in, block.bytes, sizeof block.bytes);
        cmc_seal_product_block(&out, &job->channel.key, &block);
        send_sealed(job, CMC_CARD_LOAD_PRODUCT, &out);
    }
}

static void personalise(struct job *job, const char *rider)
{
    uint8_t sealed[CMC_SEALED_KEY_SIZE];
    struct tg_writer out;

    for (size_t i = 0; i < CMC_SITE_KEYS; i++) {
        out = TG_WRITER(sealed);
        cmc_seal_card_key(&out, &job->channel.key, cmc_site_key_at(i).ref, &job->keys[i]);
        send_sealed(job, CMC_CARD_LOAD_KEY, &out);
    }
    if (rider)
        load_rider(job, rider);
    out = TG_WRITER(sealed);
    cmc_seal_purse_plan(&out, &job->channel.key, &job->plan);
    send_sealed(job, CMC_CARD_CREATE_PURSE, &out);
}

enum tg_status cmc_issue_card(const struct tg_issuing *site, struct tg_link *card,
                              const struct tg_card_order *order, struct tg_error *error)
{
    struct job job = { .run = tg_run_with_keys(site, error), .card = card };

    if (!tg_run_ok(&job.run) || make_plan(order, &job.plan, error) != TG_OK)
        return error->status;
    check_blank(&job);
    fetch_keys(&job);
    begin(&job);
    personalise(&job, order->rider);
    enum tg_status status = job.run.status;

    tg_wipe(&job, sizeof job);
    return status;
}
