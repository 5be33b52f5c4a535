/* What a CIPURSE SAM shows of itself to anyone. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_SAM_STATE_H
#define TG_ISSUER_SCHEME_CIPURSE_SAM_STATE_H

#include "issuer/scheme/cipurse_sam_session.h"

/* The label is tapgate's own file in the MF: application, holders, terminal(8). */
enum {
    CIPURSE_LABEL_FID = 0x1010,
    CIPURSE_LABEL_SIZE = 10,
    CIPURSE_SET_STEP = CIPURSE_SAM_PERSONALISATION - CIPURSE_SAM_OPERATIONAL,
};

/*
 * Without a label a SAM is blank if all is open as delivered, and otherwise foreign. While the
 * label is zero it is half issued, and its MF has the site's key.
 */
struct cipurse_sam_status {
    enum tg_sam_stage stage;
    uint8_t application; /* the type of the scheme that it was issued for */
    uint8_t holders;
    int64_t terminal;
};

/* Also fills in the session's chip ID. Changes nothing. */
struct cipurse_sam_status cipurse_sam_inspect(struct cipurse_sam_session *session);

/* The one application of an issued SAM: a load SAM needs CIPURSE whatever its scheme. */
enum cipurse_sam_type cipurse_sam_application_of(const struct cipurse_sam_status *status);

/* 0 for a name that is none. */
uint8_t cipurse_sam_holders_named(const char *type);

#endif
