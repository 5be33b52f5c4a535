/* For a host that holds no key, and stands between a CIPURSE card and a site's SAM. */
#ifndef TG_CORE_SCHEME_CIPURSE_RELAY_H
#define TG_CORE_SCHEME_CIPURSE_RELAY_H

#include "core/refusals.h"
#include "core/scheme/cipurse_profile.h"
#include "core/scheme/cipurse_sam_wire.h"
#include "core/scheme/cipurse_wire.h"

/* As tg_link_call, but a warning about the key's counter is a success too. */
enum tg_status cipurse_relay_call(struct tg_link *sam, const struct tg_command *command,
                                  struct tg_answer *answer, struct tg_error *error);

/* Selects the SAM's application and shows the password, unless it was refused before. */
enum tg_status cipurse_relay_log_in(struct tg_link *sam, const struct cipurse_profile *profile,
                                    const struct tg_refusals *refusals, struct tg_error *error);

/* The same for any application, whose password is in that section of terminal.ini. */
struct cipurse_login {
    enum cipurse_sam_type application;
    const char *section;
    struct tg_span password;
};

enum tg_status cipurse_relay_log_in_to(struct tg_link *sam, struct cipurse_login login,
                                       const struct tg_refusals *refusals, struct tg_error *error);

/* Commands to the card. */
struct tg_command cipurse_relay_get_challenge(void);
struct tg_command cipurse_relay_mutual(uint8_t card_key, struct tg_span authentication);
struct tg_command cipurse_relay_perform(void);

/* Commands to the SAM. With an empty `chip_id` its key is used undiversified. */
struct tg_command cipurse_relay_authenticate(enum cipurse_site_key key, uint8_t card_key,
                                             struct tg_span challenge, struct tg_span chip_id);
struct tg_command cipurse_relay_check_proof(const struct tg_answer *proof);
/* It carries `command` in clear, and so is as secret. */
struct tg_command cipurse_relay_generate(const struct tg_command *command, uint8_t smi);
struct tg_command cipurse_relay_verify(const struct tg_answer *answer);

/* The SMI for that command, with an answer under SM_MAC. */
uint8_t cipurse_relay_smi(const struct tg_command *command, enum cipurse_mode mode);

#endif
