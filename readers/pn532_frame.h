/* The frames of a PN532's serial line (NXP UM0701-02, section 6.2.1). */
#ifndef TG_READERS_PN532_FRAME_H
#define TG_READERS_PN532_FRAME_H

#include "core/bytes.h"

enum {
    TG_PN532_BODY_MAX = 265, /* the direction byte, a command's code and its parameters */
    TG_PN532_FRAME_MAX = TG_PN532_BODY_MAX + 10,
};

enum tg_pn532_frame {
    TG_PN532_INCOMPLETE,
    TG_PN532_ACK,  /* from the host: abandon the command */
    TG_PN532_NACK, /* from the host: repeat the answer */
    TG_PN532_INFORMATION,
};

/* Takes the next sound frame, and any noise before it. An incomplete one is left in `in`. */
enum tg_pn532_frame tg_pn532_get_frame(struct tg_reader *in, struct tg_span *body);

/* Normal or extended, as the size needs. */
void tg_pn532_put_frame(struct tg_writer *out, struct tg_span body);

#endif
