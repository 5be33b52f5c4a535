#include "issuer/scheme/gemclub_host.h"

#include "issuer/scheme/gemclub_keys.h"

static void fail_answer(struct gemclub_host *host)
{
    host->run.status =
        tg_fail(host->run.error, TG_ERR_ANSWER,
                "%s does not answer as a GemClub card of tapgate's does", host->card->name);
}

void gemclub_host_begin(struct gemclub_host *host, const struct tg_issuing *site,
                        struct tg_link *card, struct tg_error *error)
{
    const struct gemclub_keys *keys = site ? site->keys : NULL;
    struct tg_run *run = &host->run;

    *host = (struct gemclub_host){ .run.error = error, .card = card };
    if (site)
        *run = tg_run_with_keys(site, error);
    uint16_t sw = tg_run_try(run, card, gemclub_read_information());
    struct tg_reader in = tg_reader_of(tg_answer_data(&run->answer));

    if (sw != TG_SW_OK || run->answer.size != GEMCLUB_INFORMATION_SIZE)
        tg_run_refuse(run, "check the card and the scheme", "%s is not a GemClub card", card->name);
    tg_get_bytes(&in, host->serial, sizeof host->serial);
    if (keys)
        *gemclub_host_learn(host, GEMCLUB_KEY_ADMIN) =
            gemclub_diversify(tg_blob_bytes(&keys->admin), host->serial);
}

struct gemclub_key *gemclub_host_learn(struct gemclub_host *host, uint8_t sfi)
{
    host->knows[sfi] = true;
    return &host->keys[sfi];
}

enum tg_status gemclub_host_end(struct gemclub_host *host)
{
    enum tg_status status = host->run.status;

    tg_wipe(host, sizeof *host);
    return status;
}

/* Whether the card has what the command asks for. */
static bool look_for(struct gemclub_host *host, struct tg_command command)
{
    uint16_t sw = tg_run_call(&host->run, host->card, command);

    if (sw == TG_SW_NO_FILE || sw == TG_SW_NO_RECORD || sw == TG_SW_NO_REFERENCE)
        tg_run_forgive(&host->run, sw);
    return sw == TG_SW_OK;
}

bool gemclub_host_read(struct gemclub_host *host, uint8_t tag, uint8_t sfi, void *out, size_t size)
{
    bool found = look_for(host, gemclub_read_parameter(tag, sfi));
    struct tg_reader in = tg_reader_of(tg_answer_data(&host->run.answer));

    tg_get_bytes(&in, out, size);
    if (found && !tg_reader_done(&in))
        fail_answer(host);
    return found && tg_run_ok(&host->run);
}

uint32_t gemclub_host_number(struct gemclub_host *host, uint8_t tag, uint8_t sfi, size_t size)
{
    uint8_t bytes[sizeof(uint32_t)] = { 0 };

    if (!gemclub_host_read(host, tag, sfi, bytes, size) && tg_run_ok(&host->run))
        fail_answer(host);
    return tg_load(bytes, size);
}

bool gemclub_host_has(struct gemclub_host *host, uint8_t type, uint8_t sfi)
{
    uint8_t access;

    return gemclub_host_read(host, GEMCLUB_UPDATE_ACCESS_TAG(type), sfi, &access, sizeof access);
}

bool gemclub_host_is_issued(struct gemclub_host *host)
{
    return look_for(host, gemclub_read_record(GEMCLUB_SFI_IDENTITY, 1, 1));
}

/* The key for the access condition at `tag`; NULL if it is free, and after a failure. */
static const struct gemclub_key *guard_of(struct gemclub_host *host, uint8_t tag, uint8_t sfi)
{
    uint32_t access = gemclub_host_number(host, tag, sfi, 1);
    uint32_t key = access & GEMCLUB_SFI_BITS;

    if (!tg_run_ok(&host->run) || access == GEMCLUB_FREE)
        return NULL;
    if (access == (GEMCLUB_BY_MAC | key) && host->knows[key])
        return &host->keys[key];
    tg_run_refuse(&host->run, "take a blank card",
                  "%s has a file that someone else has protected (%02X)", host->card->name,
                  (unsigned)access);
    return NULL;
}

static void check_receipt(struct gemclub_host *host, const struct gemclub_request *request,
                          const struct gemclub_key *key, const uint8_t *sent)
{
    struct gemclub_receipt receipt;
    uint8_t expected[GEMCLUB_MAC_SIZE];
    /* A key that is deleted may be the one that would have signed. */
    bool signs = request->code != GEMCLUB_DELETE_OBJECT || request->p1 != GEMCLUB_KEY;

    if (!gemclub_parse_receipt(tg_answer_data(&host->run.answer), request, &receipt)) {
        fail_answer(host);
        return;
    }
    gemclub_mac(key, gemclub_answer_text(request, sent, &receipt), expected);
    if (signs && !tg_secret_equal(TG_SPAN(expected), TG_SPAN(receipt.mac)))
        host->run.status = tg_fail(host->run.error, TG_ERR_ANSWER, "%s answered with a wrong MAC",
                                   host->card->name);
}

static void send_signed(struct gemclub_host *host, const struct gemclub_request *request,
                        const struct gemclub_key *key)
{
    bool batch = key == &host->keys[GEMCLUB_KEY_BATCH];
    const struct tg_attempt attempt = { host->card, TG_SPAN(host->serial),
                                        batch ? "batch key" : "site key", TG_SPAN(key->bytes) };
    uint32_t ctc = gemclub_host_number(host, GEMCLUB_TAG_CTC, GEMCLUB_SFI_SYSTEM, 2);
    uint8_t mac[GEMCLUB_MAC_SIZE];

    tg_run_check_attempt(&host->run, &attempt);
    gemclub_mac(key, gemclub_command_text(request, (uint16_t)(ctc + 1)), mac);
    if (tg_run_call(&host->run, host->card, gemclub_command_of(request, mac)) == TG_SW_SECURITY) {
        tg_run_add_refusal(&host->run, &attempt);
        tg_error_advise(host->run.error,
                        "not retrying, since refusals block the key; check %s in keys.ini. A "
                        "real GemClub card refuses all of tapgate's MACs",
                        batch ? "the batch seed" : "[gemclub]");
    }
    if (tg_run_ok(&host->run))
        check_receipt(host, request, key, mac);
}

static void submit(struct gemclub_host *host, struct gemclub_request request,
                   struct tg_span argument, const struct gemclub_key *key)
{
    static const uint8_t no_mac[GEMCLUB_MAC_SIZE];
    uint8_t terminal_data[GEMCLUB_TERMINAL_DATA_SIZE];
    struct tg_writer out = TG_WRITER(request.body);

    if (!tg_run_ok(&host->run))
        return;
    tg_random_fill(host->run.site->random, terminal_data, sizeof terminal_data);
    tg_put_span(&out, TG_SPAN(terminal_data));
    tg_put_span(&out, argument);
    request.size = out.spoiled ? 0 : out.size;
    if (key)
        send_signed(host, &request, key);
    else
        tg_run_call(&host->run, host->card, gemclub_command_of(&request, no_mac));
}

void gemclub_host_create(struct gemclub_host *host, uint8_t type, uint8_t sfi, uint8_t attribute,
                         size_t size)
{
    uint8_t attributes[GEMCLUB_ATTRIBUTES_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(attributes);

    tg_put_u8(&out, attribute);
    tg_put_u16(&out, (uint16_t)size);
    submit(host, (struct gemclub_request){ .code = GEMCLUB_CREATE_OBJECT, .p1 = type, .p2 = sfi },
           TG_SPAN(attributes), guard_of(host, GEMCLUB_TAG_CREATE_ACCESS, GEMCLUB_SFI_SYSTEM));
}

void gemclub_host_delete(struct gemclub_host *host, uint8_t type, uint8_t sfi)
{
    if (gemclub_host_has(host, type, sfi))
        submit(host,
               (struct gemclub_request){ .code = GEMCLUB_DELETE_OBJECT, .p1 = type, .p2 = sfi },
               TG_NO_BYTES, guard_of(host, GEMCLUB_UPDATE_ACCESS_TAG(type), sfi));
}

void gemclub_host_set(struct gemclub_host *host, uint8_t tag, uint8_t sfi, struct tg_span value)
{
    const struct gemclub_key *key =
        guard_of(host, GEMCLUB_UPDATE_ACCESS_TAG(GEMCLUB_TYPE_OF(tag)), sfi);
    uint8_t half[TG_DES_BLOCK];

    if (!tg_run_ok(&host->run))
        return;
    if (tag == GEMCLUB_TAG_KEY_LEFT || tag == GEMCLUB_TAG_KEY_RIGHT) {
        struct tg_reader in = tg_reader_of(value);

        if (!key) {
            fail_answer(host);
            return;
        }
        tg_get_bytes(&in, half, sizeof half);
        gemclub_wrap_half(TG_ENCRYPT, key, half);
        value = TG_SPAN(half);
    }
    submit(host, (struct gemclub_request){ .code = GEMCLUB_UPDATE_PARAMETER, .p1 = tag, .p2 = sfi },
           value, key);
}

void gemclub_host_append(struct gemclub_host *host, uint8_t sfi, struct tg_span record)
{
    const struct gemclub_key *key = guard_of(host, GEMCLUB_UPDATE_ACCESS_TAG(GEMCLUB_RECORDS), sfi);
    struct gemclub_request request = gemclub_record_request(sfi, 0, record);

    if (key)
        send_signed(host, &request, key);
    else
        tg_run_call(&host->run, host->card,
                    tg_command_of(NULL, TG_ISO_APPEND_RECORD, 0, request.p2, record, TG_LE_NONE));
}
