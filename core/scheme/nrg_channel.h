/*
 * An NRG card's blocks, through a cipher that is elsewhere: in a SAM, or with the issuer.
 *
 * CRYPTO1 gives its key away to whoever sees an authentication. So enciphered frames are marked
 * secret, which keeps them out of every trace, and are passed on unread, which lets a tap be
 * replayed without them.
 */
#ifndef TG_CORE_SCHEME_NRG_CHANNEL_H
#define TG_CORE_SCHEME_NRG_CHANNEL_H

#include "core/scheme/nrg_sam_wire.h"
#include "core/scheme/nrg_wire.h"

/* The first three are also the IDs of the SAM's operational tokens. */
enum nrg_key {
    NRG_KEY_DEBIT = 1, /* key A of every sector */
    NRG_KEY_CREDIT,    /* key B of the purse */
    NRG_KEY_PRODUCT,   /* key B of the product file */
    NRG_KEY_ADMIN,     /* key B of the rest */
    NRG_KEY_FACTORY,   /* key A of a blank card */
};

struct nrg_channel;

/*
 * Does with a frame what the SAM's command of that code does. TG_ERR_CREDENTIAL if the card is not
 * authentic, and TG_ERR_ANSWER if the frame is malformed.
 */
typedef enum tg_status nrg_cipher(struct nrg_channel *channel, enum nrg_sam_code code,
                                  struct tg_span frame, struct tg_answer *result,
                                  struct tg_error *error);

struct nrg_channel {
    struct tg_link *card;
    struct nrg_target target;
    nrg_cipher *cipher;
    void *owner; /* the cipher's */
    /* The sector that is open, or being opened. Any failure closes it. */
    bool is_open;
    uint8_t sector;
    enum nrg_key key;
};

/* The data by which a master key is diversified into the key of that card's sector. */
void nrg_put_diversifier(struct tg_writer *out, const struct nrg_target *target, uint8_t sector);

/* Each opens the block's sector if need be. TG_ERR_CREDENTIAL if the card has another key. */
enum tg_status nrg_open(struct nrg_channel *channel, enum nrg_key key, uint8_t block,
                        struct tg_error *error);
enum tg_status nrg_read(struct nrg_channel *channel, enum nrg_key key, uint8_t block,
                        uint8_t data[NRG_BLOCK_SIZE], struct tg_error *error);
enum tg_status nrg_write(struct nrg_channel *channel, enum nrg_key key, uint8_t block,
                         const uint8_t data[NRG_BLOCK_SIZE], struct tg_error *error);

/* Stores the value of block `from`, plus `change`, in block `to` of the same sector. */
enum tg_status nrg_move(struct nrg_channel *channel, enum nrg_key key, uint8_t from, int32_t change,
                        uint8_t to, struct tg_error *error);

#endif
