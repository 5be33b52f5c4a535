/* Waiting until a time of tg_stopwatch, which no change of the date disturbs. */
#ifndef TG_HAL_RPI_WAIT_H
#define TG_HAL_RPI_WAIT_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

/* False if a signal came first. */
bool tg_nap_until(int64_t us);
void tg_sleep_until(int64_t us);

void tg_condition_init(pthread_cond_t *condition);
/* As pthread_cond_wait, on a condition from tg_condition_init. False once the time has come. */
bool tg_condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t us);

#endif
