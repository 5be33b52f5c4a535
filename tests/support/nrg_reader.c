#include "tests/support/nrg_reader.h"

struct nrg_frame captured(const char *bytes, const char *parity)
{
    struct nrg_frame frame = nrg_frame_of(hex("%s", bytes));

    frame.parity = 0;
    for (size_t i = 0; parity[i]; i++)
        frame.parity |= (uint32_t)(parity[i] == '1') << i;
    return frame;
}

void assert_frame(struct nrg_frame frame, struct nrg_frame expected)
{
    assert_int_equal(frame.bits, expected.bits);
    assert_memory_equal(frame.data, expected.data, (frame.bits + 7) / 8);
    assert_int_equal(frame.parity, expected.parity);
}

static void carry(struct nrg_reader *reader, struct nrg_frame *frame)
{
    struct tg_error error;

    assert_ok(nrg_link_frame(reader->card, frame, frame, &error), &error);
}

static void activate(struct nrg_reader *reader)
{
    struct tg_error error;

    reader->is_open = false;
    assert_ok(nrg_link_activate(reader->card, &error), &error);
}

bool reader_open(struct nrg_reader *reader, enum nrg_code code, uint8_t block, const char *key)
{
    struct nrg_frame frame = nrg_frame_of_command(code, block);
    struct nrg_target target;
    struct tg_error error;
    bool sound = false;

    assert_ok(nrg_link_identify(reader->card, &target, &sound, &error), &error);
    assert_true(sound);
    struct crypto1_start start = { hex("%s", key).data, nrg_target_cipher_uid(&target),
                                   reader->is_open };

    if (reader->is_open)
        crypto1_crypt(&reader->cipher, &frame);
    carry(reader, &frame);
    sound = crypto1_reader_answer(&reader->cipher, start, &frame, hex("01020304").data, &frame);
    if (sound)
        carry(reader, &frame);
    reader->is_open = sound && crypto1_reader_check(&reader->cipher, &frame);
    if (!reader->is_open)
        activate(reader);
    return reader->is_open;
}

struct nrg_frame reader_send(struct nrg_reader *reader, struct nrg_frame frame)
{
    if (reader->is_open)
        crypto1_crypt(&reader->cipher, &frame);
    carry(reader, &frame);
    if (reader->is_open)
        crypto1_crypt(&reader->cipher, &frame);
    if (frame.bits == NRG_NIBBLE_BITS && !nrg_frame_is_ack(&frame))
        activate(reader);
    return frame;
}

const char *reader_read(struct nrg_reader *reader, uint8_t block)
{
    struct nrg_frame frame = reader_send(reader, nrg_frame_of_command(NRG_READ, block));

    return hex_of(nrg_frame_payload(&frame));
}

bool reader_change(struct nrg_reader *reader, enum nrg_code code, uint8_t block, const char *data)
{
    struct nrg_frame frame = reader_send(reader, nrg_frame_of_command(code, block));

    if (!nrg_frame_is_ack(&frame) || !data)
        return nrg_frame_is_ack(&frame);
    frame = reader_send(reader, nrg_frame_with_crc(hex("%s", data)));
    return code == NRG_WRITE ? nrg_frame_is_ack(&frame) : frame.bits == 0;
}
