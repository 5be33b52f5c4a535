#include "core/scheme/cipurse_sam_wire.h"

#include "core/scheme/cipurse_wire.h"
#include "core/scheme/nrg_sam_wire.h"

enum {
    CONFIG_TAG = 0xC0,
    CONFIG_RESERVED = 5,
    SET_STEP = 0x10,
};

static const struct tg_instruction instructions[] = {
    /* First, since a tap sends dozens. CRYPTO1's nonces and key stream give its key away. */
    CIPURSE_INSTRUCTION(NRG_SAM_ANSWER, TG_SECRET_COMMAND | TG_SECRET_ANSWER,
                        "AUTHENTICATE_NRGSAM"),
    CIPURSE_INSTRUCTION(NRG_SAM_CHECK, TG_SECRET_COMMAND, "AUTHENTICATE_NRG"),
    CIPURSE_INSTRUCTION(NRG_SAM_ENCRYPT, TG_SECRET_ANSWER, "ENCRYPT_NRG"),
    CIPURSE_INSTRUCTION(NRG_SAM_DECRYPT, TG_SECRET_COMMAND, "DECRYPT_NRG"),
    CIPURSE_INSTRUCTION(NRG_SAM_DIVERSIFY, TG_SECRET_ANSWER, "DIVERSIFY_NRG_KEYSET"),
    CIPURSE_INSTRUCTIONS(TG_SECRET_COMMAND), /* UPDATE_BINARY writes EF.SAMPwd */
    CIPURSE_INSTRUCTION(CIPURSE_SAM_VERIFY_PASSWORD, TG_SECRET_COMMAND, "VERIFY_SAM_PASSWORD"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_GET_KEY_INFO, 0, "GET_KEY_INFO"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_GENERATE_SM, 0, "GENERATE_SM_ELEMENTS"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_VERIFY_SM, 0, "VERIFY_SM_ELEMENTS"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_SYMCRYPTO, 0, "PERFORM_SYMCRYPTO"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_END_SESSION, 0, "END_SESSION"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_READ_SESSION_KEY, TG_SECRET_ANSWER, "READ_SESSION_KEY"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_LOAD_KEY, TG_SECRET_COMMAND, "LOAD_KEY"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_GENERATE_KEY, 0, "GENERATE_KEY"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_DIVERSIFY, TG_SECRET_ANSWER, "DIVERSIFY_KEYSET"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_AUTHENTICATE_CBP, 0, "AUTHENTICATE_CBP"),
    CIPURSE_INSTRUCTION(CIPURSE_SAM_AUTHENTICATE_SAM, 0, "AUTHENTICATE_SAM"),
};

const struct tg_dictionary cipurse_sam_dictionary = { instructions, TG_COUNT(instructions) };

bool cipurse_sam_succeeded(uint16_t sw)
{
    return sw == TG_SW_OK || sw == CIPURSE_SAM_SW_COUNTER_LOW;
}

struct sizes {
    uint8_t algorithm, key, diversifier;
};

static struct sizes sizes_of(uint8_t algorithm)
{
    static const struct sizes table[] = {
        { CIPURSE_SAM_DES, 8, 8 },      { CIPURSE_SAM_TDES2, 16, 16 },
        { CIPURSE_SAM_TDES3, 24, 24 },  { CIPURSE_SAM_AES128, 16, 16 },
        { CIPURSE_SAM_AES192, 24, 32 }, { CIPURSE_SAM_AES256, 32, 32 },
        { CIPURSE_SAM_TOKEN, 16, 16 },
    };

    for (size_t i = 0; i < TG_COUNT(table); i++)
        if (table[i].algorithm == algorithm)
            return table[i];
    return (struct sizes){ 0 };
}

size_t cipurse_sam_key_size(uint8_t algorithm)
{
    return sizes_of(algorithm).key;
}

size_t cipurse_sam_diversifier_size(uint8_t algorithm)
{
    return sizes_of(algorithm).diversifier;
}

uint16_t cipurse_sam_fid(uint8_t set, enum cipurse_sam_part part, uint8_t file)
{
    return (uint16_t)((set + (unsigned)part) << 8 | file);
}

void cipurse_sam_put_info(struct tg_writer *out, const struct cipurse_sam_info *info)
{
    tg_put_span(out, TG_SPAN(info->id));
    tg_put_u8(out, info->use);
    tg_put_u8(out, info->type);
}

bool cipurse_sam_parse_info(struct tg_span file, struct cipurse_sam_info *info)
{
    struct tg_reader in = tg_reader_of(file);

    tg_get_bytes(&in, info->id, sizeof info->id);
    info->use = tg_get_u8(&in);
    info->type = tg_get_u8(&in);
    return tg_reader_done(&in) && info->use >= CIPURSE_SAM_USE_PERSO &&
           info->use <= CIPURSE_SAM_USE_GENERAL;
}

bool cipurse_sam_parse_config(struct tg_span file, struct cipurse_sam_config *config)
{
    struct tg_reader in = tg_reader_of(file);
    uint8_t tag = tg_get_u8(&in);
    uint8_t size = tg_get_u8(&in);

    config->authority = tg_get_u8(&in);
    config->mf_key = tg_get_u8(&in);
    config->options = tg_get_u8(&in);
    config->disabled = tg_get_u8(&in);
    tg_get_span(&in, CONFIG_RESERVED);
    return tg_reader_done(&in) && tag == CONFIG_TAG && size == CIPURSE_SAM_CONFIG_SIZE - 2;
}

void cipurse_sam_put_attributes(struct tg_writer *out,
                                const struct cipurse_sam_attributes *attributes)
{
    tg_put_u8(out, attributes->use);
    tg_put_u8(out, attributes->version);
    tg_put_u8(out, attributes->counter_file);
    tg_put_u8(out, attributes->counter_record);
}

void cipurse_sam_get_attributes(struct tg_reader *in, struct cipurse_sam_attributes *attributes)
{
    attributes->use = tg_get_u8(in);
    attributes->version = tg_get_u8(in);
    attributes->counter_file = tg_get_u8(in);
    attributes->counter_record = tg_get_u8(in);
}

void cipurse_sam_put_key_info(struct tg_writer *out, const struct cipurse_sam_key_info *info)
{
    tg_put_u8(out, info->algorithm);
    tg_put_span(out, TG_SPAN(info->kvv));
    cipurse_sam_put_attributes(out, &info->attributes);
    tg_put_u32(out, (uint32_t)info->counter);
}

bool cipurse_sam_parse_key_info(struct tg_span answer, struct cipurse_sam_key_info *info)
{
    struct tg_reader in = tg_reader_of(answer);

    info->algorithm = tg_get_u8(&in);
    tg_get_bytes(&in, info->kvv, sizeof info->kvv);
    cipurse_sam_get_attributes(&in, &info->attributes);
    info->counter = (int32_t)tg_get_u32(&in);
    return tg_reader_done(&in);
}

/* The first is that of the vendor's sample field SAM. */
struct tg_span cipurse_sam_aid(enum cipurse_sam_type type)
{
    static const uint8_t aids[][CIPURSE_SAM_AID_SIZE] = {
        { 0xD2, 0x76, 0x00, 0x00, 0x04, 0xFF, [15] = CIPURSE_SAM_TYPE_CIPURSE },
        { 0xD2, 0x76, 0x00, 0x00, 0x04, 0xFF, [15] = CIPURSE_SAM_TYPE_NRG },
        { 0xD2, 0x76, 0x00, 0x00, 0x04, 0xFF, [15] = CIPURSE_SAM_TYPE_GENERIC },
    };
    size_t index = (size_t)type - 1;

    return index < TG_COUNT(aids) ? TG_SPAN(aids[index]) : TG_NO_BYTES;
}

size_t cipurse_sam_delivered_files(enum cipurse_sam_type type,
                                   struct cipurse_sam_file files[CIPURSE_SAM_DELIVERED_FILES_MAX])
{
    static const struct cipurse_sam_file own[] = {
        { CIPURSE_FD_BINARY, CIPURSE_SAM_FID_INFO, CIPURSE_SAM_INFO_SIZE },
        { CIPURSE_FD_BINARY, CIPURSE_SAM_FID_PASSWORD, CIPURSE_SAM_PASSWORD_FILE_SIZE },
        { CIPURSE_FD_BINARY, CIPURSE_SAM_FID_WARNINGS, CIPURSE_SAM_WARNINGS_SIZE },
    };
    static const struct cipurse_sam_file parts[] = {
        [CIPURSE_SAM_KEYS] = { CIPURSE_FD_KEYS, 0,
                               CIPURSE_SAM_DELIVERED_KEYS * CIPURSE_SAM_KEY_PLACE },
        [CIPURSE_SAM_ATTRIBUTES] = { CIPURSE_FD_LINEAR, 0,
                                     CIPURSE_SAM_DELIVERED_KEYS << 8 |
                                         CIPURSE_SAM_ATTRIBUTES_SIZE },
        [CIPURSE_SAM_COUNTERS] = { CIPURSE_FD_VALUE, 0,
                                   CIPURSE_SAM_DELIVERED_KEYS << 8 | CIPURSE_VALUE_RECORD_SIZE },
    };
    unsigned last =
        type == CIPURSE_SAM_TYPE_NRG ? CIPURSE_SAM_PERSONALISATION_TOKENS : CIPURSE_SAM_TRANSACTION;
    size_t count = 0;

    for (size_t i = 0; i < TG_COUNT(own); i++)
        files[count++] = own[i];
    for (unsigned set = CIPURSE_SAM_OPERATIONAL; set <= last; set += SET_STEP) {
        for (size_t part = 0; part < TG_COUNT(parts); part++) {
            files[count] = parts[part];
            files[count++].fid = cipurse_sam_fid((uint8_t)set, (enum cipurse_sam_part)part, 0);
        }
    }
    return count;
}
