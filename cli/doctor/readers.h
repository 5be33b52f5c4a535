/* The part of the check-up that looks for readers, through pcscd and through libnfc. */
#ifndef TG_CLI_DOCTOR_READERS_H
#define TG_CLI_DOCTOR_READERS_H

#include "cli/doctor/doctor.h"

/* What the site does not use is still looked for, and its absence is no fault. */
void tg_doctor_check_readers(struct tg_doctor *doctor);

#endif
