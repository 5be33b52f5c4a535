#include "hal-rpi/nfc_raw.h"

enum {
    /* libnfc does not look at the size of the buffers that it is given for an answer. */
    LIBNFC_FRAME_MAX = 265,
    /* Every value operation waits this out, and a card takes up to 10 ms to write a block. */
    RAW_PATIENCE_MS = 13,
    LIBNFC_PATIENCE_MS = 52,
};

int tg_nfc_set_raw(struct tg_nfc_device *device, bool raw)
{
    static const nfc_property helps[] = { NP_EASY_FRAMING, NP_HANDLE_CRC, NP_HANDLE_PARITY };

    if (device->is_raw == raw)
        return NFC_SUCCESS;
    int result = nfc_device_set_property_int(device->handle, NP_TIMEOUT_COM,
                                             raw ? RAW_PATIENCE_MS : LIBNFC_PATIENCE_MS);

    for (size_t i = 0; i < TG_COUNT(helps) && result >= 0; i++)
        result = nfc_device_set_property_bool(device->handle, helps[i], !raw);
    /* After a failure, the next selection must put everything back. */
    device->is_raw = raw || result < 0;
    return result;
}

int tg_nfc_send_raw(struct tg_nfc_device *device, const struct nrg_frame *frame,
                    struct nrg_frame *answer)
{
    uint8_t sent[LIBNFC_FRAME_MAX] = { 0 };
    uint8_t sent_parity[LIBNFC_FRAME_MAX] = { 0 };
    uint8_t heard[LIBNFC_FRAME_MAX] = { 0 };
    uint8_t heard_parity[LIBNFC_FRAME_MAX] = { 0 };
    int bits = tg_nfc_set_raw(device, true);

    for (size_t i = 0; i < sizeof frame->data; i++) {
        sent[i] = frame->data[i];
        sent_parity[i] = (frame->parity >> i) & 1;
    }
    *answer = (struct nrg_frame){ 0 };
    if (bits >= 0)
        bits = nfc_initiator_transceive_bits(device->handle, sent, frame->bits, sent_parity, heard,
                                             sizeof heard, heard_parity);
    if (bits < 0)
        return bits == NFC_ERFTRANS ? NFC_SUCCESS : bits;
    if (bits > 8 * NRG_FRAME_MAX || (bits > 8 && bits % 8 != 0))
        return NFC_SUCCESS;
    answer->bits = (size_t)bits;
    if (bits < 8)
        answer->data[0] = (uint8_t)(heard[0] & ((1U << bits) - 1));
    for (size_t i = 0; i < answer->bits / 8; i++) {
        answer->data[i] = heard[i];
        answer->parity |= (heard_parity[i] & 1U) << i;
    }
    return NFC_SUCCESS;
}
