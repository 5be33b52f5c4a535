/* Secure Channel Protocol 02, option 15, for both ends; and GlobalPlatform's other uses of DES. */
#ifndef TG_CORE_SCHEME_SCP02_H
#define TG_CORE_SCHEME_SCP02_H

#include "core/apdu.h"
#include "core/crypto.h"

enum {
    SCP02_PROTOCOL = 0x02,
    SCP02_OPTION = 0x15,
    SCP02_KEY_SIZE = 16,
    SCP02_MAC_SIZE = 8, /* of a cryptogram, a DES DAP and a receipt too */
    SCP02_HOST_CHALLENGE_SIZE = 8,
    SCP02_CARD_CHALLENGE_SIZE = 6,
    SCP02_DIVERSIFICATION_SIZE = 10,
};

/* P1 of EXTERNAL AUTHENTICATE */
enum scp02_level {
    SCP02_CLEAR = 0x00,
    SCP02_MAC = 0x01,
    SCP02_ENCRYPTED = 0x03,
};

enum scp02_purpose {
    SCP02_FOR_C_MAC = 0x0101,
    SCP02_FOR_R_MAC = 0x0102,
    SCP02_FOR_DEK = 0x0181,
    SCP02_FOR_ENC = 0x0182,
};

/* In the order of their key identifiers, 1 to 3. */
struct scp02_keys {
    uint8_t enc[SCP02_KEY_SIZE];
    uint8_t mac[SCP02_KEY_SIZE];
    uint8_t dek[SCP02_KEY_SIZE];
};

/* 40 41 .. 4F, three times: what development cards leave the factory with. */
struct scp02_keys scp02_test_keys(void);

/* The answer to INITIALIZE UPDATE. */
struct scp02_greeting {
    uint8_t diversification[SCP02_DIVERSIFICATION_SIZE];
    uint8_t version;
    uint8_t protocol;
    uint16_t sequence;
    uint8_t challenge[SCP02_CARD_CHALLENGE_SIZE];
    uint8_t cryptogram[SCP02_MAC_SIZE];
};

void scp02_put_greeting(struct tg_writer *out, const struct scp02_greeting *greeting);
bool scp02_parse_greeting(struct tg_span data, struct scp02_greeting *greeting);

/* Wipe it after use. */
struct scp02_session {
    struct scp02_keys keys;
    uint8_t card_cryptogram[SCP02_MAC_SIZE];
    uint8_t host_cryptogram[SCP02_MAC_SIZE];
    uint8_t icv[TG_DES_BLOCK]; /* for the next C-MAC */
    enum scp02_level level;    /* starts as SCP02_MAC, which EXTERNAL AUTHENTICATE travels at */
};

void scp02_derive(const uint8_t key[SCP02_KEY_SIZE], enum scp02_purpose purpose, uint16_t sequence,
                  uint8_t session_key[SCP02_KEY_SIZE]);

/* Uses the greeting's sequence counter and challenge. */
void scp02_start(struct scp02_session *session, const struct scp02_keys *keys,
                 const uint8_t host_challenge[SCP02_HOST_CHALLENGE_SIZE],
                 const struct scp02_greeting *greeting);

/* The most clear data that one command can carry. */
size_t scp02_data_max(enum scp02_level level);

/* Protects a command as the session's level asks. False if it is malformed or too long. */
bool scp02_wrap(struct scp02_session *session, struct tg_command *command);

/*
 * The reverse, leaving `apdu` as it was before wrapping, with any deciphered data in `buffer`.
 * False if the protection is missing or wrong. At SCP02_CLEAR a C-MAC is checked if there is one.
 */
bool scp02_unwrap(struct scp02_session *session, struct tg_apdu *apdu, uint8_t buffer[TG_DATA_MAX]);

/* A key on its way into PUT KEY, or out of it. */
void scp02_crypt_key(const struct scp02_session *session, enum tg_direction direction,
                     const uint8_t in[SCP02_KEY_SIZE], uint8_t out[SCP02_KEY_SIZE]);

/* The DES signature of a load file, from the SHA-1 of its code. */
void scp02_dap(const uint8_t key[SCP02_KEY_SIZE], const uint8_t hash[TG_SHA1_SIZE],
               uint8_t signature[SCP02_MAC_SIZE]);

/* What a card confirms after a delegated operation. */
struct scp02_confirmation {
    uint16_t counter;
    struct tg_span card; /* IIN, then CIN */
    /* Load: package, domain. Install: package, instance. Delete: the AID. Extradition: the old
     * domain, the AID, the new domain. The rest are empty. */
    struct tg_span aids[3];
};

/* The whole answer: its length, the receipt, the counter and the card. */
void scp02_put_receipt(struct tg_writer *out, const uint8_t key[SCP02_KEY_SIZE],
                       const struct scp02_confirmation *confirmation);

#endif
