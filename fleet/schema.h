/* The schema `tapgate`, as the numbered files of fleet/sql/ make it. */
#ifndef TG_FLEET_SCHEMA_H
#define TG_FLEET_SCHEMA_H

#include "fleet/db.h"

struct fleet_migration {
    int number;
    const char *topic;
    const unsigned char *sql;
};

/* In order. The build makes the table. */
extern const struct fleet_migration fleet_migrations[];
extern const size_t fleet_migration_count;

/* Applies those that the database lacks, all or none. A newer schema is TG_ERR_STORAGE. */
enum tg_status fleet_schema_migrate(PGconn *db, int64_t *applied, struct tg_error *error);

/* Connects as fleet_db_connect does, to a database whose schema is this program's. */
enum tg_status fleet_open(const struct cli_call *call, PGconn **db, struct tg_error *error);

int fleet_schema_version(void);

#endif
