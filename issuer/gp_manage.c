#include "issuer/gp_manage.h"

#include <stdlib.h>

#include "core/tlv.h"

enum {
    FIRST_KEY_ID = 1
};

static struct tg_command command_of(uint16_t code, uint8_t p1, uint8_t p2,
                                    const struct tg_writer *data, size_t le)
{
    struct tg_command command = tg_command_of(&gp_dictionary, code, p1, p2, tg_written(data), le);

    if (data->spoiled)
        command.size = 0;
    return command;
}

static enum tg_status add_entries(const struct gp_host *host, struct tg_span data, uint8_t subject,
                                  struct gp_listing *listing, struct tg_error *error)
{
    struct tg_reader in = tg_reader_of(data);
    /* No AID is as long as the tag's value. */
    bool tagged = data.size > 0 && data.data[0] == GP_TAG_ENTRY;

    while (in.rest.size > 0 && !in.spoiled) {
        if (listing->count == GP_ENTRIES_MAX)
            return tg_fail(error, TG_ERR_ANSWER, "%s lists more than %d entries", host->link->name,
                           GP_ENTRIES_MAX);
        listing->entries[listing->count++] = gp_get_entry(&in, subject, tagged);
    }
    if (in.spoiled)
        return tg_fail(error, TG_ERR_ANSWER, "%s gave a malformed list of its contents",
                       host->link->name);
    return TG_OK;
}

enum tg_status gp_host_list(struct gp_host *host, uint8_t subject, struct gp_listing *listing,
                            struct tg_error *error)
{
    static const uint8_t any[] = { GP_TAG_AID, 0 };
    struct tg_answer answer;
    uint8_t p2 = GP_STATUS_TAGGED;

    for (;;) {
        struct tg_command command =
            tg_command_of(&gp_dictionary, GP_GET_STATUS, subject, p2, TG_SPAN(any), TG_LE_ALL);

        if (gp_host_exchange(host, command, &answer, error) != TG_OK)
            return error->status;
        if (answer.sw == TG_SW_WRONG_P1P2 && p2 == GP_STATUS_TAGGED) {
            p2 = 0; /* an older card has only the plain format */
            continue;
        }
        if (answer.sw == TG_SW_NO_REFERENCE)
            return TG_OK;
        if (answer.sw != TG_SW_OK && (answer.sw != GP_SW_MORE_ENTRIES || answer.size == 0))
            return gp_host_refusal(host, GP_GET_STATUS, answer.sw, error);
        if (add_entries(host, tg_answer_data(&answer), subject, listing, error) != TG_OK)
            return error->status;
        if (answer.sw == TG_SW_OK)
            return TG_OK;
        p2 |= GP_STATUS_NEXT;
    }
}

enum tg_status gp_host_install(struct gp_host *host, const struct gp_install *install,
                               struct tg_answer *answer, struct tg_error *error)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    gp_put_install(&out, install);
    return gp_host_call(host, command_of(GP_INSTALL, install->purpose, 0, &out, TG_LE_ALL), answer,
                        error);
}

struct gp_install gp_builtin_request(const struct gp_builtin *builtin)
{
    static const uint8_t no_parameters[] = { GP_TAG_PARAMETERS, 0 };

    return (struct gp_install){
        .purpose = GP_FOR_INSTALL | GP_FOR_SELECTABLE,
        .package = gp_aid_bytes(&builtin->package),
        .module = gp_aid_bytes(&builtin->module),
        .instance = gp_aid_bytes(&builtin->instance),
        .privileges = builtin->privileges,
        .parameters = TG_SPAN(no_parameters),
    };
}

static enum tg_status send_blocks(struct gp_host *host, uint16_t code, struct tg_span data,
                                  struct tg_answer *answer, struct tg_error *error)
{
    size_t most = scp02_data_max(host->session.level);
    struct tg_reader in = tg_reader_of(data);
    enum tg_status status = TG_OK;

    if (data.size > GP_BLOCKS_MAX * most)
        return tg_fail(error, TG_ERR_INPUT, "the data is over %zu bytes", GP_BLOCKS_MAX * most);
    for (uint8_t number = 0; status == TG_OK && in.rest.size > 0; number++) {
        bool last = in.rest.size <= most;
        struct tg_span block = tg_get_span(&in, last ? in.rest.size : most);
        size_t le = last && code == GP_LOAD ? TG_LE_ALL : TG_LE_NONE;

        status = gp_host_call(
            host, tg_command_of(&gp_dictionary, code, last ? GP_LAST_BLOCK : 0, number, block, le),
            answer, error);
    }
    return status;
}

/* On success the caller frees `file->data`. */
static enum tg_status build_load_file(const struct gp_load *load, enum scp02_level level,
                                      struct tg_writer *file, struct tg_error *error)
{
    size_t limit = GP_BLOCKS_MAX * scp02_data_max(level);

    *file = tg_writer_of(malloc(limit), limit);
    if (!file->data)
        return tg_fail_memory(error);
    for (size_t i = 0; i < load->dap_count; i++) {
        uint8_t buffer[2 * TG_DATA_MAX];
        struct tg_writer dap = TG_WRITER(buffer);

        tg_put_tlv(&dap, GP_TAG_AID, load->daps[i].domain);
        tg_put_tlv(&dap, GP_TAG_SIGNATURE, load->daps[i].signature);
        tg_put_tlv(file, GP_TAG_DAP, tg_written(&dap));
        file->spoiled |= dap.spoiled;
    }
    tg_put_tlv(file, GP_TAG_CODE, load->code);
    if (!file->spoiled)
        return TG_OK;
    free(file->data);
    tg_fail(error, TG_ERR_INPUT, "the load file is over the %zu bytes that %d blocks carry", limit,
            GP_BLOCKS_MAX);
    return TG_ERR_INPUT;
}

enum tg_status gp_host_check_load(const struct gp_load *load, enum scp02_level level,
                                  struct tg_error *error)
{
    struct tg_writer file;
    enum tg_status status = build_load_file(load, level, &file, error);

    if (status == TG_OK)
        free(file.data);
    return status;
}

enum tg_status gp_host_load(struct gp_host *host, const struct gp_load *load,
                            struct tg_answer *answer, struct tg_error *error)
{
    struct gp_install request = load->request;
    uint8_t hash[TG_SHA1_SIZE];
    struct tg_writer file;
    enum tg_status status = build_load_file(load, host->session.level, &file, error);

    if (status != TG_OK)
        return status;
    tg_sha1(&load->code, 1, hash);
    request.purpose = GP_FOR_LOAD;
    request.hash = load->dap_count > 0 || request.token.size > 0 ? TG_SPAN(hash) : TG_NO_BYTES;
    status = gp_host_install(host, &request, answer, error);
    if (status == TG_OK)
        status = send_blocks(host, GP_LOAD, tg_written(&file), answer, error);
    free(file.data);
    return status;
}

enum tg_status gp_host_delete(struct gp_host *host, struct tg_span aid, bool related,
                              struct tg_answer *answer, struct tg_error *error)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    tg_put_tlv(&out, GP_TAG_AID, aid);
    return gp_host_call(host,
                        command_of(GP_DELETE, 0, related ? GP_DELETE_RELATED : 0, &out, TG_LE_ALL),
                        answer, error);
}

enum tg_status gp_host_set_status(struct gp_host *host, uint8_t subject, uint8_t state,
                                  struct tg_span aid, struct tg_error *error)
{
    struct tg_answer answer;

    return gp_host_call(
        host, tg_command_of(&gp_dictionary, GP_SET_STATUS, subject, state, aid, TG_LE_NONE),
        &answer, error);
}

enum tg_status gp_host_store(struct gp_host *host, struct tg_span data, struct tg_error *error)
{
    struct tg_answer answer;

    return send_blocks(host, GP_STORE_DATA, data, &answer, error);
}

static void put_des_key(const struct gp_host *host, const uint8_t *key, struct tg_writer *data,
                        struct tg_writer *expected)
{
    uint8_t wrapped[SCP02_KEY_SIZE];
    uint8_t check[TG_CHECK_VALUE_SIZE];

    scp02_crypt_key(&host->session, TG_ENCRYPT, key, wrapped);
    tg_des_check_value(tg_span_of(key, SCP02_KEY_SIZE), check);
    gp_put_key_field(data, &(struct gp_key_field){ GP_KEY_DES, TG_SPAN(wrapped), TG_SPAN(check) });
    tg_put_span(expected, TG_SPAN(check));
}

enum tg_status gp_host_put_keys(struct gp_host *host, const struct gp_new_keys *keys,
                                struct tg_error *error)
{
    uint8_t data[TG_DATA_MAX];
    uint8_t checks[1 + TG_COUNT(keys->des) * TG_CHECK_VALUE_SIZE];
    struct tg_writer out = TG_WRITER(data);
    struct tg_writer expected = TG_WRITER(checks);
    uint8_t p2 = FIRST_KEY_ID | (keys->des[1] ? GP_SEVERAL_KEYS : 0);
    struct tg_answer answer;

    tg_put_u8(&out, keys->version);
    tg_put_u8(&expected, keys->version);
    for (size_t i = 0; i < TG_COUNT(keys->des) && keys->des[i]; i++)
        put_des_key(host, keys->des[i], &out, &expected);
    if (!keys->des[0]) {
        gp_put_key_field(&out,
                         &(struct gp_key_field){ GP_KEY_RSA_MODULUS, .value = keys->modulus });
        gp_put_key_field(&out,
                         &(struct gp_key_field){ GP_KEY_RSA_EXPONENT, .value = keys->exponent });
    }
    if (gp_host_call(host, command_of(GP_PUT_KEY, keys->replaces, p2, &out, TG_LE_ALL), &answer,
                     error) != TG_OK)
        return error->status;
    /* The specification lets a card answer nothing. */
    if (!keys->des[0] || answer.size == 0 ||
        tg_span_equal(tg_answer_data(&answer), tg_written(&expected)))
        return TG_OK;
    tg_fail(error, TG_ERR_ANSWER, "%s took the keys, but answered other check values",
            host->link->name);
    return tg_error_advise(error, "keep both the old keys and the new until you know which it has");
}
