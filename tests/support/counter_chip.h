/* The smallest kind of chip that has memory and a session. */
#ifndef TG_TESTS_SUPPORT_COUNTER_CHIP_H
#define TG_TESTS_SUPPORT_COUNTER_CHIP_H

#include "chipos/chip.h"

/*
 * Memory is a total that starts at 10, and the session counts additions.
 *   80 01  adds P1, and answers with the total and the count
 *   80 02  adds 1 and refuses with 63C2
 *   80 03  answers with more than fits
 */
extern const struct tg_chip_kind counter_chip;

#endif
