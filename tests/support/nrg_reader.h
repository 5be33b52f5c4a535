/* The reader's end of an NRG session, with keys in the clear. */
#ifndef TG_TESTS_SUPPORT_NRG_READER_H
#define TG_TESTS_SUPPORT_NRG_READER_H

#include "core/scheme/crypto1.h"
#include "tests/support/check.h"

#define NRG_FACTORY_KEY "FFFFFFFFFFFF"

struct nrg_reader {
    struct tg_link *card;
    struct crypto1 cipher;
    bool is_open;
};

/* `parity` has a digit for each byte. */
struct nrg_frame captured(const char *bytes, const char *parity);
void assert_frame(struct nrg_frame frame, struct nrg_frame expected);

/* Nested if a sector is open. A failure activates the card again. */
bool reader_open(struct nrg_reader *reader, enum nrg_code code, uint8_t block, const char *key);
/* Both frames are clear. A NAK activates the card again. */
struct nrg_frame reader_send(struct nrg_reader *reader, struct nrg_frame frame);
/* The block in hex; "" if it is refused. */
const char *reader_read(struct nrg_reader *reader, uint8_t block);
/* A write, a value operation or (with no data) a transfer. False if it is refused. */
bool reader_change(struct nrg_reader *reader, enum nrg_code code, uint8_t block, const char *data);

#endif
