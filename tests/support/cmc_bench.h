/* A CMC SAM on a test bench: issued by raw APDUs, with the bench as its peer and as the card. */
#ifndef TG_TESTS_SUPPORT_CMC_BENCH_H
#define TG_TESTS_SUPPORT_CMC_BENCH_H

#include "core/scheme/cmc_admin.h"
#include "tests/support/check.h"

#define BENCH_MASTER_KEY "404142434445464748494A4B4C4D4E4F"
#define BENCH_DIVERSIFIER "D1D2D3D4D5D6"
#define BENCH_CAN "1000000000000001"
#define BENCH_CSN "C1C2C3C4C5C6C7C8"
#define BENCH_PIN1 "1234"
#define BENCH_PIN2 "87654321"

/* The keys of file 15, each with 3 tries. A card's keys have the same references. */
enum {
    BENCH_AUTOLOAD = 1,
    BENCH_DEBIT,
    BENCH_SIGNING,
    BENCH_CREDIT1,
    BENCH_CREDIT2,
    BENCH_LIMIT = 1000, /* of all but the signing key, whose limit is 0 */
};

struct bench {
    struct tg_link *link;
    uint64_t seed;
    uint8_t type;
    struct cmc_channel channel;
    struct tg_answer answer; /* the latest */
    uint32_t trp;
    /* The card. */
    struct cmc_purse purse;
    struct cmc_sealed sealed;
    struct cmc_key read_key;
};

/* Sends a command written in hex, and yields its status word. */
#define bench_send(bench, ...) bench_keep((bench), ask((bench)->link, __VA_ARGS__))
#define assert_sw(bench, sw, ...) assert_int_equal(bench_send((bench), __VA_ARGS__), (sw))

uint16_t bench_keep(struct bench *bench, struct tg_answer answer);
/* The latest answer's data, in hex. */
const char *bench_data(const struct bench *bench);

void bench_blank(struct bench *bench, enum tg_protocol protocol);
/* Takes a blank SAM to `state`. From PERSO on it has keys and PINs. Ends with a restart. */
void bench_issue(struct bench *bench, enum tg_protocol protocol, uint8_t type, uint8_t state);
/* A new chip with the old one's memory. */
void bench_restart(struct bench *bench);
void bench_close(struct bench *bench);

/* Each returns the first status word that is not 9000. */
uint16_t bench_authenticate(struct bench *bench, struct tg_span key);
uint16_t bench_open_channel(struct bench *bench);
uint16_t bench_verify_pin(struct bench *bench, uint8_t number, const char *pin);
uint16_t bench_write_pin(struct bench *bench, uint8_t p1, uint8_t number, const char *pin);
uint16_t bench_put_key(struct bench *bench, const struct cmc_key_record *key);
uint16_t bench_read_purse(struct bench *bench, uint8_t key);
uint16_t bench_compute_debit(struct bench *bench, uint8_t p1, uint8_t key, int32_t amount);
uint16_t bench_compute_credit(struct bench *bench, uint8_t type, int32_t amount);

struct cmc_key_record bench_key(uint8_t number);
/* The data of Verify Read Purse, after a Get Challenge. */
struct tg_span bench_purse_data(struct bench *bench, uint8_t key);
/* The card runs the Debit or Credit that is the latest answer. Returns its receipt in hex. */
const char *bench_card_pays(struct bench *bench);

#endif
