#include "issuer/scheme/cipurse_export.h"

/*
 * The answer is enciphered too: the command's last block can be just two bytes of its MIC, which
 * under SM_MAC might equal 9000, and the chip would then refuse it with 6600.
 */
static struct cipurse_delivery delivery_of(uint8_t form, struct tg_command target,
                                           const struct tg_writer *details)
{
    uint8_t smi = cipurse_smi(CIPURSE_SM_ENC, CIPURSE_SM_ENC, false);
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    if (form == CIPURSE_SAM_FOR_CREATE_FILE)
        tg_put_u8(&out, CIPURSE_SAM_CREATE_VERSION);
    tg_put_span(&out, tg_command_bytes(&target));
    tg_put_u8(&out, 0);
    tg_put_span(&out, tg_written(details));
    return (struct cipurse_delivery){
        tg_command_of(&cipurse_sam_dictionary, CIPURSE_SAM_DIVERSIFY, form, smi, tg_written(&out),
                      TG_LE_ALL),
        target,
        smi,
    };
}

static struct tg_command header_of(const struct tg_dictionary *dictionary, uint16_t code,
                                   uint8_t p2)
{
    return tg_command_of(dictionary, code, 0, p2, TG_NO_BYTES, TG_LE_NONE);
}

/* The last byte is a key's info in CREATE_FILE, and has no known meaning elsewhere. */
static void put_source(struct tg_writer *out, struct cipurse_export key, struct tg_span place)
{
    tg_put_span(out, key.chip_id);
    tg_put_u16(out, key.id);
    tg_put_span(out, place);
    tg_put_u8(out, key.mode);
    tg_put_u8(out, 0);
}

struct cipurse_delivery cipurse_export_to_key(struct cipurse_export key, uint8_t number)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_u8(&out, 0);
    tg_put_u8(&out, CIPURSE_KEY_SIZE);
    tg_put_u8(&out, CIPURSE_ALGORITHM_AES);
    put_source(&out, key, TG_NO_BYTES);
    return delivery_of(CIPURSE_SAM_FOR_UPDATE_KEY,
                       header_of(&cipurse_card_dictionary, CIPURSE_UPDATE_KEY, number), &out);
}

struct cipurse_delivery cipurse_export_to_adf(struct cipurse_export first,
                                              const struct cipurse_adf *adf)
{
    uint8_t bytes[TG_DATA_MAX], fcp_bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes), fcp = TG_WRITER(fcp_bytes);

    cipurse_put_adf_head(&out, adf);
    cipurse_put_fcp(&fcp, adf);
    tg_put_u8(&out, CIPURSE_SAM_TAG_CREATE);
    tg_put_u8(&out, (uint8_t)fcp.size);
    tg_put_span(&out, tg_written(&fcp));
    for (struct cipurse_export key = first; key.id < first.id + adf->rights.key_count; key.id++)
        put_source(&out, key, TG_NO_BYTES);
    return delivery_of(CIPURSE_SAM_FOR_CREATE_FILE,
                       header_of(&cipurse_card_dictionary, CIPURSE_CREATE_FILE, 0), &out);
}

struct cipurse_delivery cipurse_export_to_sam(struct cipurse_export key, uint8_t algorithm,
                                              struct tg_span place)
{
    uint8_t bytes[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_u8(&out, algorithm);
    put_source(&out, key, place);
    return delivery_of(CIPURSE_SAM_FOR_LOAD_KEY,
                       header_of(&cipurse_sam_dictionary, CIPURSE_SAM_LOAD_KEY, 0), &out);
}
