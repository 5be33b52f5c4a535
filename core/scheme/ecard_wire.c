#include "core/scheme/ecard_wire.h"

#include "core/padding.h"

static const struct tg_instruction instructions[] = {
    { ECARD_SAM_WRITE_KEY, TG_SECRET_COMMAND, "WRITE KEY" },
    { ECARD_SAM_INIT_FOR_DES, 0, "INIT_FOR_DES_CRYPT" },
    { ECARD_SAM_DES_CRYPT, TG_SECRET_ANSWER, "DES_CRYPT" },
    { ECARD_SAM_UNBLOCK, 0, "APPLICATION UNBLOCK" },
    { ECARD_SAM_INIT_PURCHASE, 0, "INIT_SAM_FOR_PURCHASE" },
    { ECARD_SAM_CREDIT_PURCHASE, 0, "CREDIT_SAM_FOR_PURCHASE" },
    { ECARD_SAM_INIT_IDENTIFY, 0, "INIT_SAM_FOR_IDENTIFY" },
    { ECARD_SAM_CREDIT_IDENTIFY, 0, "CREDIT_SAM_FOR_IDENTIFY" },
    { ECARD_SAM_OFFLINE_CANCEL, 0, "OFFLINE_CANCEL" },
    { ECARD_SAM_UPDATE_BINARY_MAC, 0, "UPDATE BINARY with MAC" },
    { ECARD_SAM_UPDATE_RECORD_MAC, 0, "UPDATE RECORD with MAC" },
};

const struct tg_dictionary ecard_sam_dictionary = { instructions, TG_COUNT(instructions) };

static const uint8_t pse_name[] = "1PAY.SYS.DDF01";
static const uint8_t ddf_name[] = "ECARD.DDF01";
static const uint8_t aid[] = { 0xD1, 0x56, 0x00, 0x01, 0x01, 0x80, 0x00, 0x00,
                               0x00, 0x00, 0x00, 0x01, 0x00, 0x00, 0x00, 0x00 };

const struct tg_span ecard_pse_name = { pse_name, sizeof pse_name - 1 };
const struct tg_span ecard_ddf_name = { ddf_name, sizeof ddf_name - 1 };
const struct tg_span ecard_aid = { aid, sizeof aid };

void ecard_put_mac_input(struct tg_writer *out, struct tg_span challenge, struct tg_span message)
{
    tg_put_span(out, challenge);
    tg_put_fill(out, 0, TG_DES_BLOCK - challenge.size);
    tg_put_span(out, message);
    tg_pad(out, TG_DES_BLOCK);
}

bool ecard_parse_sam_info(struct tg_span fci, struct ecard_sam_info *info)
{
    struct tg_span value;

    if (!pboc_fci_issuer_data(fci, &value))
        return false;
    struct tg_reader in = tg_reader_of(value);

    tg_get_bytes(&in, info->serial, sizeof info->serial);
    info->version = tg_get_u8(&in);
    info->type = tg_get_u8(&in);
    info->instruction_set = tg_get_u8(&in);
    info->stage = tg_get_u8(&in);
    tg_get_bytes(&in, info->terminal, sizeof info->terminal);
    return tg_reader_done(&in);
}

void ecard_put_sam_file(struct tg_writer *out, const struct ecard_sam_info *info)
{
    tg_put_span(out, TG_SPAN(info->serial));
    tg_put_u8(out, info->version);
    tg_put_u8(out, info->type);
    tg_put_u8(out, info->instruction_set);
    tg_put_u8(out, info->stage);
}
