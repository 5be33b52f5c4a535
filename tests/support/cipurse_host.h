/* A host that holds its keys itself, for talking to a chip with the CIPURSE file system. */
#ifndef TG_TESTS_SUPPORT_CIPURSE_HOST_H
#define TG_TESTS_SUPPORT_CIPURSE_HOST_H

#include "chipos/chip.h"
#include "core/scheme/cipurse_wire.h"
#include "tests/support/check.h"

struct cipurse_host {
    uint64_t seed;
    struct tg_chip *chip;
    struct tg_link *link;
    struct cipurse_channel channel; /* while it is open, commands go through it */
    enum cipurse_mode command_mode, answer_mode;
};

/* A blank chip, and SM_MAC both ways. */
void host_open(struct cipurse_host *host, const struct tg_chip_kind *kind);
void host_close(struct cipurse_host *host);
void host_reset(struct cipurse_host *host);

/* The command as it travels, which advances the channel. */
struct tg_command host_frame(struct cipurse_host *host, struct tg_span command);
struct tg_answer host_send(struct cipurse_host *host, struct tg_span command);
struct tg_answer host_send_data(struct cipurse_host *host, uint16_t code, uint8_t p1, uint8_t p2,
                                struct tg_span data);
/* Data and status word, in hex. */
const char *answer_text(struct tg_answer answer);

#define assert_answer(host, command, expected)                                                     \
    assert_string_equal(answer_text(host_send((host), hex(command))), hex_of(hex(expected)))

/* With a key of 16 equal bytes, and inside the channel if there is one. Returns the status. */
uint16_t host_authenticate(struct cipurse_host *host, uint8_t number, uint8_t key_byte);

/* Key n is 16 times the byte n, and changeable. The AID is F0 00 00 and the FID. */
struct cipurse_adf sample_adf(uint16_t fid, struct cipurse_rights rights);
uint16_t host_create_adf(struct cipurse_host *host, const struct cipurse_adf *adf);
uint16_t host_create_ef(struct cipurse_host *host, struct cipurse_ef ef);

#endif
