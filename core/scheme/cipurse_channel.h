/*
 * CIPURSE's secured frames, for both ends of an open channel.
 *
 * H is the header with 04 in its class, and Lc' counts all that follows but Le'.
 *
 *          command                    answer
 *   PLAIN  H Lc' SMI data Le [00]     data SW
 *   MAC    H Lc' SMI data Le M [00]   data M SW     M = MAC(the frame without M and Le')
 *   ENC    H Lc' SMI C Le [00]        C SW          C = ENC(H data MIC), or ENC(data MIC SW)
 *
 * The MIC covers what M would. Under PLAIN the MAC is computed too, to advance the frame key.
 */
#ifndef TG_CORE_SCHEME_CIPURSE_CHANNEL_H
#define TG_CORE_SCHEME_CIPURSE_CHANNEL_H

#include "core/apdu.h"
#include "core/scheme/cipurse_crypto.h"

enum cipurse_mode {
    CIPURSE_SM_PLAIN,
    CIPURSE_SM_MAC,
    CIPURSE_SM_ENC,
};

enum {
    CIPURSE_CLA_SECURED = 0x04,
    CIPURSE_SMI_LE = 0x01,
    /* The frame would begin with the block that ended an enciphered one, and so show its key. */
    CIPURSE_SW_KEY_EXPOSED = 0x6600,
};

uint8_t cipurse_smi(enum cipurse_mode command, enum cipurse_mode answer, bool has_le);
bool cipurse_smi_is_valid(uint8_t smi);
enum cipurse_mode cipurse_command_mode(uint8_t smi);
enum cipurse_mode cipurse_answer_mode(uint8_t smi);
/* The most data that a command, or an answer, can carry under this SMI. */
size_t cipurse_command_room(uint8_t smi);
size_t cipurse_answer_room(uint8_t smi);

/*
 * Each of the following returns 9000, or else closes the channel and returns why: 6985 if it was
 * closed, 6700 for too much data, 6600, or 6988 for a bad SMI and any frame that does not verify.
 */

/* A SAM's share of a command: the MAC, the cryptogram, or under SM_PLAIN nothing. */
uint16_t cipurse_command_elements(struct cipurse_channel *channel, uint8_t smi,
                                  const struct tg_apdu *command, struct tg_writer *elements);
/* Both shares at once, for a terminal that holds the frame key. */
uint16_t cipurse_wrap_command(struct cipurse_channel *channel, uint8_t smi,
                              const struct tg_command *command, struct tg_command *frame);
/* The data of `command` lies in `buffer`, which the caller wipes. */
uint16_t cipurse_unwrap_command(struct cipurse_channel *channel, const struct tg_apdu *frame,
                                uint8_t *smi, struct tg_apdu *command, uint8_t buffer[TG_DATA_MAX]);

/* Writes the frame's data, which `sw` then follows. `data` may lie in the buffer of `out`. */
uint16_t cipurse_wrap_answer(struct cipurse_channel *channel, uint8_t smi, struct tg_span data,
                             uint16_t sw, struct tg_writer *out);
/* A bare status where MAC or ENC was asked for does not verify. `answer` may be `frame`. */
uint16_t cipurse_unwrap_answer(struct cipurse_channel *channel, uint8_t smi,
                               const struct tg_answer *frame, struct tg_answer *answer);

/*
 * The terminal's share of a command, which needs no key. Under SM_ENC the original's data is not
 * read. The size is 0 if the elements do not suit the SMI, or do not fit.
 */
struct tg_command cipurse_frame(const struct tg_command *original, uint8_t smi,
                                struct tg_span elements);

#endif
