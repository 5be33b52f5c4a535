/* What a terminal journals of an award, a redemption or a rule's run, before the card is asked. */
#ifndef TG_CORE_SCHEME_GEMCLUB_EVIDENCE_H
#define TG_CORE_SCHEME_GEMCLUB_EVIDENCE_H

#include "core/scheme/gemclub_wire.h"

struct gemclub_evidence {
    enum gemclub_action action;
    uint8_t sfi;
    uint8_t serial[GEMCLUB_SERIAL_SIZE];
    uint8_t number[GEMCLUB_NUMBER_SIZE];
    uint16_t ctc; /* that the command is signed for */
    uint32_t terminal;
    int64_t wall;
    uint32_t amount;  /* as sent: points, or the money that a rule turns into points */
    uint32_t points;  /* that it moves */
    uint32_t balance; /* before it */
    uint32_t total;   /* before it: all ever redeemed for a redemption, or else all ever awarded */
};

void gemclub_put_evidence(struct tg_writer *out, const struct gemclub_evidence *evidence);
bool gemclub_parse_evidence(struct tg_span bytes, struct gemclub_evidence *evidence);

/* Its terminal data is the terminal's id and the second of the day, so the card signs both. */
struct gemclub_request gemclub_evidence_request(const struct gemclub_evidence *evidence);

/* Signed as the card sees it. */
int64_t gemclub_evidence_change(const struct gemclub_evidence *evidence);

#endif
