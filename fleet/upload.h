/* Brings the server level with a journal. It keeps no state, so it may be killed at any point. */
#ifndef TG_FLEET_UPLOAD_H
#define TG_FLEET_UPLOAD_H

#include "fleet/db.h"
#include "txnlog/acknowledged.h"

/* A row of tapgate.alarms. */
struct fleet_alarm {
    int64_t terminal, epoch, id;
    const char *kind, *detail;
};

struct fleet_upload {
    void (*alarm)(void *context, const struct fleet_alarm *alarm);
    void *context;
    /* Before the rest is sent: what a restored server has lost must not be pruned meanwhile. */
    void (*found)(struct tg_journal *journal, const struct tg_acknowledged *position);
    /* Start at zero, and are right also after a failure. */
    int64_t terminal, sent, alarms;
    struct tg_acknowledged position;
};

enum tg_status fleet_upload(PGconn *db, struct tg_journal *journal, struct fleet_upload *upload,
                            struct tg_error *error);

#endif
