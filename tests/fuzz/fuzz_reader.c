/* What a host sends to the simulated readers, with a blank card in them. */
#include "core/crc.h"
#include "readers/pn532_chip.h"
#include "readers/pn532_frame.h"
#include "readers/sec1210_slot.h"
#include "tests/fuzz/target.h"
#include "tests/support/check.h"

enum {
    T0 = 1 << 0,
    TYPE_B = 1 << 1,
    MEND_CHECKSUMS = 1 << 2,
};

/* `seeds` are hex, and end with NULL. Each input starts with a byte of the flags above. */
static void *start(const void *seeds)
{
    for (const char *const *seed = seeds; *seed; seed++)
        fuzz_seed(hex("%s", *seed));
    return NULL;
}

static struct tg_link *blank_card(unsigned flags, uint64_t *seed)
{
    struct tg_chip *chip =
        tg_chip_new(tg_catalogue_at(0)->card_kind, flags & T0 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1,
                    tg_random_seeded(seed), NULL);

    REQUIRE(chip);
    return tg_chip_link(chip);
}

static void check_frames(struct tg_span line)
{
    struct tg_reader in = tg_reader_of(line);
    struct tg_span body, again;
    enum tg_pn532_frame kind;

    while ((kind = tg_pn532_get_frame(&in, &body)) != TG_PN532_INCOMPLETE) {
        uint8_t frame[TG_PN532_FRAME_MAX];
        struct tg_writer out = TG_WRITER(frame);

        if (kind != TG_PN532_INFORMATION)
            continue;
        tg_pn532_put_frame(&out, body);
        struct tg_reader back = tg_reader_of(tg_written(&out));

        REQUIRE(tg_pn532_get_frame(&back, &again) == kind && tg_span_equal(body, again));
    }
}

/* Takes the input as bytes on the line, and again as pieces that are commands. */
static void run_pn532(void *state, struct tg_span input)
{
    struct tg_reader in = tg_reader_of(input);
    unsigned flags = tg_get_u8(&in);
    uint64_t seed = 1;
    struct tg_link *card = blank_card(flags, &seed);
    struct tg_pn532_chip chip = { .looks.type_b = flags & TYPE_B, .cards[0].link = card };

    (void)state;
    check_frames(in.rest);
    while (in.rest.size > 0) {
        uint8_t answer[TG_PN532_BODY_MAX - 1];
        struct tg_writer out = TG_WRITER(answer);

        tg_pn532_run(&chip, fuzz_get_piece(&in), &out);
    }
    tg_link_close(card);
}

/* The input is CCID messages. Every answer must be one too. */
static void run_ccid(void *state, struct tg_span input)
{
    struct tg_reader in = tg_reader_of(input);
    unsigned flags = tg_get_u8(&in);
    uint64_t seed = 1;
    struct tg_ccid_slot slot = { .chip = blank_card(flags, &seed) };

    (void)state;
    for (;;) {
        struct tg_ccid_message message = tg_get_ccid_message(&in);
        uint8_t block[TG_COMMAND_MAX], answer[TG_CCID_MESSAGE_MAX];
        struct tg_writer mended = TG_WRITER(block), out = TG_WRITER(answer);

        if (in.spoiled || message.length > sizeof block)
            break;
        if ((flags & MEND_CHECKSUMS) && message.length > 0) {
            tg_put_bytes(&mended, message.data.data, message.length - 1);
            tg_put_u8(&mended, tg_xor_of(tg_written(&mended)));
            message.data = tg_written(&mended);
        }
        tg_ccid_answer(message.slot == 0 ? &slot : NULL, &message, &out);
        struct tg_reader back = tg_reader_of(tg_written(&out));

        REQUIRE(tg_get_ccid_message(&back).sequence == message.sequence && tg_reader_done(&back));
    }
    tg_link_close(slot.chip);
}

void fuzz_offer_readers(void)
{
    static const char *const pn532[] = {
        "00 0000FF02FED4022A00 0000FF00FF00 0000FFFFFF0002FED4022A00",
        "00 0102 03320101 034A0100 0740010084000008 0440410084 024401 025201",
        "02 044A010300 0740010084000008 03066302 0408630280",
        NULL,
    };
    static const char *const ccid[] = {
        "04 62000000000001000000 6F090000000002000000 000005008400000800 63000000000003000000",
        "01 62000000000001000000 6F050000000002000000 0084000008 65000000000003000000",
        NULL,
    };

    fuzz_offer((struct fuzz_target){ "", 5000, pn532, start, run_pn532 }, "reader-pn532");
    fuzz_offer((struct fuzz_target){ "", 5000, ccid, start, run_ccid }, "reader-ccid");
}
