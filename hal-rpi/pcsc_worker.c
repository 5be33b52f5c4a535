#include "hal-rpi/pcsc_worker.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "core/clock.h"
#include "hal-rpi/wait.h"

/* The thread frees this. `state` is the thread's while `call` is set, else the client's. */
struct pcsc_worker {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    pcsc_call *call;
    LONG code;
    bool dismissed;
    struct pcsc_state state;
};

static void free_worker(struct pcsc_worker *worker)
{
    pthread_cond_destroy(&worker->changed);
    pthread_mutex_destroy(&worker->lock);
    tg_wipe(worker, sizeof *worker);
    free(worker);
}

static void *work(void *argument)
{
    struct pcsc_worker *worker = argument;

    pthread_mutex_lock(&worker->lock);
    while (!worker->dismissed) {
        pcsc_call *call = worker->call;

        if (!call) {
            pthread_cond_wait(&worker->changed, &worker->lock);
            continue;
        }
        pthread_mutex_unlock(&worker->lock);
        LONG code = call(&worker->state);

        pthread_mutex_lock(&worker->lock);
        worker->code = code;
        worker->call = NULL;
        pthread_cond_signal(&worker->changed);
    }
    pthread_mutex_unlock(&worker->lock);
    pcsc_hang_up(&worker->state);
    free_worker(worker);
    return NULL;
}

static struct pcsc_worker *hire(void)
{
    struct pcsc_worker *worker = calloc(1, sizeof *worker);
    sigset_t all;
    sigset_t before;

    if (!worker)
        return NULL;
    pthread_mutex_init(&worker->lock, NULL);
    tg_condition_init(&worker->changed);

    /* The thread inherits this mask, so signals stay with the program's own threads. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(&worker->thread, NULL, work, worker);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!failure)
        return worker;
    free_worker(worker);
    return NULL;
}

/* Returns the thread, to be joined or detached. */
static pthread_t dismiss(struct pcsc_client *client)
{
    struct pcsc_worker *worker = client->worker;
    pthread_t thread = worker->thread;

    pthread_mutex_lock(&worker->lock);
    worker->dismissed = true;
    pthread_cond_signal(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
    client->worker = NULL;
    client->state.has_context = false;
    client->state.connected = false;
    return thread;
}

LONG pcsc_client_call(struct pcsc_client *client, pcsc_call *call, int64_t deadline_ms)
{
    if (!client->worker)
        client->worker = hire();
    if (!client->worker)
        return SCARD_E_NO_MEMORY;
    struct pcsc_worker *worker = client->worker;
    int64_t deadline = tg_stopwatch() + deadline_ms * 1000;

    pthread_mutex_lock(&worker->lock);
    worker->state = client->state;
    worker->call = call;
    pthread_cond_signal(&worker->changed);
    while (worker->call && tg_condition_wait_until(&worker->changed, &worker->lock, deadline))
        continue;
    bool done = !worker->call;

    pthread_mutex_unlock(&worker->lock);
    if (!done) {
        pthread_detach(dismiss(client));
        return SCARD_E_TIMEOUT;
    }
    tg_wipe(&worker->state.command, sizeof worker->state.command);
    client->state = worker->state;
    tg_wipe(worker->state.answer, sizeof worker->state.answer);
    return worker->code;
}

void pcsc_client_end(struct pcsc_client *client, int64_t deadline_ms)
{
    if (client->worker)
        pcsc_client_call(client, pcsc_hang_up, deadline_ms);
    if (client->worker)
        pthread_join(dismiss(client), NULL);
}
