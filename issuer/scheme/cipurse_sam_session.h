/* A conversation with a SAM that is being issued, secured by the host or by a load SAM. */
#ifndef TG_ISSUER_SCHEME_CIPURSE_SAM_SESSION_H
#define TG_ISSUER_SCHEME_CIPURSE_SAM_SESSION_H

#include "core/scheme/cipurse_sam_wire.h"
#include "core/scheme/cipurse_wire.h"
#include "issuer/run.h"

struct cipurse_sam_session {
    struct tg_run run;
    struct tg_link *link;
    struct tg_link *loader; /* an authorised load SAM; NULL if the host has the keys */
    uint8_t chip_id[CIPURSE_CHIP_ID_SIZE];
    bool secured;
    struct cipurse_channel channel;
};

/* A key as the host and a load SAM each know it. */
struct cipurse_key_source {
    const char *name;
    struct tg_span value;
    uint16_t id;
    uint8_t mode; /* CIPURSE_SAM_DIVERSIFIED is by the chip ID */
};

/* Sends a command, under SM_ENC both ways once authenticated, and expects success. */
void cipurse_session_call(struct cipurse_sam_session *session, struct tg_command command);
/* As above, for a command with data and no answer. */
void cipurse_session_send(struct cipurse_sam_session *session, uint16_t code, uint8_t p1,
                          uint8_t p2, struct tg_span data);

void cipurse_session_select_ef(struct cipurse_sam_session *session, uint16_t fid);
/* These two leave the channel, and say whether the file is there. No name is the MF. */
bool cipurse_session_enter(struct cipurse_sam_session *session, struct tg_span name);
bool cipurse_session_finds(struct cipurse_sam_session *session, uint16_t fid);

/* With key 1 of the current DF. A key that the SAM has refused is not shown again. */
void cipurse_session_authenticate(struct cipurse_sam_session *session,
                                  struct cipurse_key_source key);

/* Each of these sends a key, which a load SAM hands over without the host seeing it. */
void cipurse_session_update_key(struct cipurse_sam_session *session, struct cipurse_key_source key);
/* The ADF has that one key. It becomes current, with no channel. */
void cipurse_session_create_adf(struct cipurse_sam_session *session, struct cipurse_adf adf,
                                struct cipurse_key_source key);
void cipurse_session_load_key(struct cipurse_sam_session *session, uint8_t set, uint16_t id,
                              struct cipurse_key_source key);

/* Wipes the session, and returns how it went. */
enum tg_status cipurse_session_end(struct cipurse_sam_session *session);

#endif
