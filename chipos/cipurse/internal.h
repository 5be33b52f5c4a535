/* What the parts of the CIPURSE file system share. */
#ifndef TG_CHIPOS_CIPURSE_INTERNAL_H
#define TG_CHIPOS_CIPURSE_INTERNAL_H

#include "chipos/cipurse/os.h"

/* A command that has found its file and has the right to it. */
struct cipurse_call {
    struct cipurse_os *os;
    const struct tg_apdu *apdu;
    struct tg_writer *out;
    const struct cipurse_file *file;
    size_t position; /* an offset, or a record's number */
};

typedef uint16_t cipurse_handler(const struct cipurse_call *call);

cipurse_handler cipurse_run_select;
cipurse_handler cipurse_run_create, cipurse_run_delete, cipurse_run_format;
cipurse_handler cipurse_run_activate, cipurse_run_deactivate;
cipurse_handler cipurse_run_read_attributes, cipurse_run_update_attributes;
cipurse_handler cipurse_run_update_key, cipurse_run_update_key_attributes;
cipurse_handler cipurse_run_get_challenge, cipurse_run_authenticate;
cipurse_handler cipurse_run_read_binary, cipurse_run_update_binary;
cipurse_handler cipurse_run_read_record, cipurse_run_update_record, cipurse_run_append_record;
cipurse_handler cipurse_run_read_value, cipurse_run_increase, cipurse_run_decrease;
cipurse_handler cipurse_run_limited_increase, cipurse_run_limited_decrease;
cipurse_handler cipurse_run_perform, cipurse_run_cancel;

/* Forgets the authentication and the open transaction. */
void cipurse_os_end_channel(struct cipurse_os *os);

/* Runs a command whose secure messaging has been taken off. */
uint16_t cipurse_os_dispatch(struct cipurse_os *os, const struct tg_apdu *apdu,
                             struct tg_writer *out);

/* The files as a reset would leave them. */
struct cipurse_store cipurse_os_memory(const struct cipurse_os *os);
/* Opens a transaction, or joins the open one. */
struct cipurse_store cipurse_os_draft(struct cipurse_os *os);
void cipurse_os_discard(struct cipurse_os *os);

/* The copies of a file that a change must reach: in the draft, in memory or in both. */
struct cipurse_copies {
    struct cipurse_file *files[2];
    size_t count;
};

struct cipurse_copies cipurse_os_change(struct cipurse_os *os, const struct cipurse_file *file);
struct cipurse_copies cipurse_os_change_now(struct cipurse_os *os, const struct cipurse_file *file);

void cipurse_os_enter(struct cipurse_os *os, uint8_t home);
void cipurse_os_select_ef(struct cipurse_os *os, const struct cipurse_file *ef);
const struct cipurse_file *cipurse_os_current_ef(const struct cipurse_os *os);

/* A key of the current DF as it is in force. NULL if there is none. */
const struct cipurse_key *cipurse_os_key(const struct cipurse_os *os, uint8_t number);
/* Deciphers a new key if `kek` is not 0, and checks its KVV. */
uint16_t cipurse_os_receive_key(const struct cipurse_os *os, uint8_t kek, struct cipurse_key *key);

/* Whether they name no reserved mode, and no more keys than there are. */
bool cipurse_rights_are_sound(const struct cipurse_rights *rights, size_t key_count);

/* EF.FILELIST of the current DF. */
void cipurse_os_put_file_list(const struct cipurse_os *os, struct tg_writer *out);

/* Sets a record of a value file, with nothing to refund. */
void cipurse_file_reset_value(struct cipurse_file *file, size_t number,
                              const struct cipurse_value *record);

#endif
