#include "issuer/scheme/cmc_host.h"

enum {
    PIN_TRIES = 3,
    GREETING_SIZE = CMC_RANDOM_SIZE + TG_DES_BLOCK, /* the answer to Initialize Update */
};

static const struct cmc_keys *keys_of(const struct cmc_host *sam)
{
    return sam->run->site->keys;
}

static struct tg_span card_master(const struct cmc_host *sam)
{
    return tg_blob_bytes(&keys_of(sam)->card_master);
}

static struct tg_command command_of(const struct cmc_step *step)
{
    bool asks_for_all = step->code == CMC_SAM_INITIALIZE_UPDATE || step->code == CMC_SAM_GET_KEY;

    return tg_command_of(&cmc_sam_dictionary, step->code, step->p1, step->p2, step->data,
                         asks_for_all ? TG_LE_ALL : step->answer_size);
}

uint16_t cmc_host_call(const struct cmc_host *sam, struct cmc_step step, void *data)
{
    return data ? tg_run_fetch(sam->run, sam->link, command_of(&step), data, step.answer_size)
                : tg_run_call(sam->run, sam->link, command_of(&step));
}

bool cmc_host_meets(const struct cmc_host *sam, struct cmc_step step, uint16_t sw)
{
    cmc_host_call(sam, step, NULL);
    return tg_run_forgive(sam->run, sw);
}

enum tg_status cmc_host_inspect(struct tg_link *link, enum cmc_sam_state *state,
                                struct cmc_sam_info *info, struct tg_error *error)
{
    struct tg_command command =
        tg_command_of(&cmc_sam_dictionary, CMC_SAM_GET_CARD_INFO, 0, 0, TG_NO_BYTES, TG_LE_ALL);
    struct tg_answer answer;
    char text[TG_SW_TEXT_SIZE];
    enum tg_status status = tg_link_exchange(link, &command, &answer, error);

    *state = CMC_STATE_MANUFACTURED;
    *info = (struct cmc_sam_info){ .uses_left = CMC_UNSET, .trp = CMC_UNSET };
    if (status != TG_OK || answer.sw == TG_SW_CONDITIONS)
        return status;
    *state = answer.sw == TG_SW_BLOCKED ? CMC_STATE_BLOCKED : CMC_STATE_USAGE;
    if (answer.sw == TG_SW_BLOCKED)
        return TG_OK;
    if (answer.sw != TG_SW_OK)
        return tg_fail(error, TG_ERR_INPUT, "%s is not a CMC SAM: it answers Get Card Info with %s",
                       link->name, tg_sw_describe(answer.sw, text));
    if (!cmc_parse_sam_info(tg_answer_data(&answer), info))
        return tg_fail(error, TG_ERR_ANSWER, "%s gave a malformed answer to Get Card Info",
                       link->name);
    return TG_OK;
}

bool cmc_host_has_file(const struct cmc_host *sam, uint16_t id)
{
    uint8_t name[2];
    struct cmc_step select = { .code = TG_ISO_SELECT, .data = TG_SPAN(name) };

    TG_STORE(name, id);
    return !cmc_host_meets(sam, select, TG_SW_NO_FILE) && tg_run_ok(sam->run);
}

uint8_t cmc_host_marked_type(const struct cmc_host *sam)
{
    for (unsigned type = CMC_SAM_MASTER; type <= CMC_SAM_COMBO; type++)
        if (cmc_host_has_file(sam, (uint16_t)(CMC_MARKER_BASE + type)))
            return (uint8_t)type;
    return 0;
}

void cmc_host_get_challenge(const struct cmc_host *sam, uint8_t challenge[CMC_RANDOM_SIZE])
{
    cmc_host_call(sam,
                  (struct cmc_step){ .code = TG_ISO_GET_CHALLENGE, .answer_size = CMC_RANDOM_SIZE },
                  challenge);
}

/* A step whose data proves knowledge of `secret`, and so may cost the SAM a try. */
static void show(const struct cmc_host *sam, const char *what, struct tg_span secret,
                 struct cmc_step step, void *answer)
{
    struct tg_attempt attempt = { .link = sam->link, .what = what, .secret = secret };

    tg_run_check_attempt(sam->run, &attempt);
    if (tg_sw_refuses_secret(cmc_host_call(sam, step, answer)))
        tg_run_add_refusal(sam->run, &attempt);
}

void cmc_host_authenticate(const struct cmc_host *sam, const char *what, const struct tg_blob *key)
{
    uint8_t block[CMC_RANDOM_SIZE];
    struct cmc_step step = { .code = TG_ISO_EXTERNAL_AUTHENTICATE,
                             .p2 = TG_TIMECOS_MASTER_KEY,
                             .data = TG_SPAN(block) };

    cmc_host_get_challenge(sam, block);
    tg_des_ecb(TG_ENCRYPT, tg_blob_bytes(key), TG_SPAN(block), block);
    show(sam, what, tg_blob_bytes(key), step, NULL);
}

void cmc_host_verify_pin(const struct cmc_host *sam, uint8_t number, const char *pin)
{
    uint8_t block[CMC_PIN_BLOCK_SIZE];
    struct cmc_step step = { .code = CMC_SAM_VERIFY_PIN, .p2 = number, .data = TG_SPAN(block) };

    cmc_pin_block(tg_span_of_text(pin), block);
    show(sam, number == CMC_PIN_TERMINAL ? "PIN" : "PIN 2", tg_span_of_text(pin), step, NULL);
    tg_wipe(block, sizeof block);
}

void cmc_host_put_pin(const struct cmc_host *sam, uint8_t p1, uint8_t number, const char *pin)
{
    uint8_t sealed[CMC_SEALED_PIN_MAX];
    struct tg_writer out = TG_WRITER(sealed);

    if (!tg_run_ok(sam->run))
        return;
    cmc_seal_pin(&out, card_master(sam), tg_span_of_text(pin), PIN_TRIES);
    cmc_host_call(sam, (struct cmc_step){ CMC_SAM_MANAGE_PIN, p1, number, tg_written(&out), 0 },
                  NULL);
}

static struct cmc_channel channel_of(const struct cmc_host *sam, const uint8_t *host_challenge,
                                     const uint8_t *card_challenge)
{
    return cmc_channel_of(card_master(sam), host_challenge, card_challenge);
}

/* The SAM proves its key first, so one of another site is found out without losing a try. */
static struct cmc_channel initialize_update(const struct cmc_host *sam, const uint8_t *challenge,
                                            uint8_t greeting[GREETING_SIZE])
{
    struct cmc_step step = { .code = CMC_SAM_INITIALIZE_UPDATE,
                             .data = tg_span_of(challenge, CMC_RANDOM_SIZE),
                             .answer_size = GREETING_SIZE };
    struct tg_reader in = tg_reader_of(tg_span_of(greeting, GREETING_SIZE));

    cmc_host_call(sam, step, greeting);
    struct cmc_channel channel = channel_of(sam, challenge, tg_get_span(&in, CMC_RANDOM_SIZE).data);

    if (tg_run_ok(sam->run) && !tg_secret_equal(in.rest, TG_SPAN(channel.card_cryptogram))) {
        tg_fail(sam->run->error, TG_ERR_CREDENTIAL, "%s has another card master key",
                sam->link->name);
        sam->run->status =
            tg_error_advise(sam->run->error, "use the keys.ini with which this SAM was issued");
    }
    return channel;
}

static void get_host_cryptogram(const struct cmc_host *master, const uint8_t *greeting,
                                uint8_t cryptogram[TG_DES_BLOCK])
{
    struct cmc_step step = { .code = CMC_SAM_GET_HOST_CRYPTOGRAM,
                             .data = tg_span_of(greeting, GREETING_SIZE),
                             .answer_size = TG_DES_BLOCK };

    show(master, CMC_CARD_MASTER_KEY_NAME, card_master(master), step, cryptogram);
}

static void external_authenticate(const struct cmc_host *sam, const uint8_t *cryptogram)
{
    struct cmc_step step = { .code = CMC_SAM_EXTERNAL_AUTHENTICATE,
                             .data = tg_span_of(cryptogram, TG_DES_BLOCK) };

    show(sam, CMC_CARD_MASTER_KEY_NAME, card_master(sam), step, NULL);
}

/* With the card master key playing the other end. */
static void open_channel(const struct cmc_host *sam)
{
    uint8_t ours[CMC_RANDOM_SIZE];
    uint8_t greeting[GREETING_SIZE];
    struct cmc_channel channel;

    if (!tg_run_ok(sam->run))
        return;
    tg_random_fill(sam->run->site->random, ours, sizeof ours);
    if (sam->type == CMC_SAM_MASTER) {
        uint8_t challenge[CMC_RANDOM_SIZE];
        struct tg_writer out = TG_WRITER(greeting);

        cmc_host_get_challenge(sam, challenge);
        channel = channel_of(sam, challenge, ours);
        tg_put_span(&out, TG_SPAN(ours));
        tg_put_span(&out, TG_SPAN(channel.card_cryptogram));
        get_host_cryptogram(sam, greeting, channel.host_cryptogram);
    } else {
        channel = initialize_update(sam, ours, greeting);
        external_authenticate(sam, channel.host_cryptogram);
    }
    tg_wipe(&channel, sizeof channel);
}

void cmc_host_join(const struct cmc_host *master, const struct cmc_host *sam)
{
    uint8_t challenge[CMC_RANDOM_SIZE];
    uint8_t greeting[GREETING_SIZE];
    uint8_t cryptogram[TG_DES_BLOCK];

    cmc_host_get_challenge(master, challenge);
    struct cmc_channel channel = initialize_update(sam, challenge, greeting);

    tg_wipe(&channel, sizeof channel);
    get_host_cryptogram(master, greeting, cryptogram);
    external_authenticate(sam, cryptogram);
}

static struct cmc_host identify(struct tg_run *run, struct tg_link *link)
{
    enum cmc_sam_state state = CMC_STATE_USAGE;
    struct cmc_sam_info info = { 0 };

    if (tg_run_ok(run))
        run->status = cmc_host_inspect(link, &state, &info, run->error);
    if (state == CMC_STATE_BLOCKED)
        tg_run_refuse(run, "issue a blank SAM in its place", "%s is blocked for good", link->name);
    else if (state != CMC_STATE_USAGE)
        tg_run_refuse(run, "run `tapgate sam issue` on it first", "%s has not been issued",
                      link->name);
    return (struct cmc_host){ run, tg_run_ok(run) ? link : NULL, info.type };
}

struct cmc_host cmc_host_attach(struct tg_run *run, struct tg_link *link)
{
    struct cmc_host sam = identify(run, link);

    open_channel(&sam);
    return sam;
}

struct cmc_host cmc_host_open(struct tg_run *run, enum tg_role role, enum cmc_sam_type type)
{
    const struct tg_sams *sams = &run->site->sams;
    struct tg_link *link = NULL;

    if (tg_run_ok(run))
        run->status = sams->open(sams->site, &cmc_scheme, role, &link, run->error);
    if (!link)
        return (struct cmc_host){ .run = run };
    struct cmc_host sam = identify(run, link);

    if (tg_run_ok(run) && sam.type != type) {
        tg_fail(run->error, TG_ERR_INPUT, "%s is a %s SAM, not a %s SAM", link->name,
                cmc_sam_type_name(sam.type), cmc_sam_type_name((uint8_t)type));
        run->status = tg_error_advise(
            run->error, "check %s_sam in the [cmc] section of terminal.ini", tg_role_name(role));
    }
    open_channel(&sam);
    return sam;
}

/* A restart also puts a new counter and TRP into effect. Get Challenge closes the channel only. */
void cmc_host_leave(const struct cmc_host *sam)
{
    struct tg_error ignored;
    struct tg_run tidying = { .site = sam->run->site, .error = &ignored };
    uint8_t bytes[TG_ATR_MAX];
    struct tg_writer atr = TG_WRITER(bytes);

    if (sam->link && tg_link_reset(sam->link, &atr, &ignored) != TG_OK)
        cmc_host_get_challenge(&(struct cmc_host){ .run = &tidying, .link = sam->link }, bytes);
}
