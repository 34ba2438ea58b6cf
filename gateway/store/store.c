#include "gateway/store/store.h"

#include "base/clock.h"
#include "base/log.h"
#include "gateway/store/schema.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_WAITING_JOBS = 4096,
    MOST_JOBS_PER_COMMIT = 128,
    MOST_LOOP_READERS = 8,
    GATHER_MICROSECONDS = 5000,
    FEWEST_WORTH_WAITING_FOR = 3,
    SWEEP_PAUSE_MS = 60000,
    SWEEP_ROWS = 200
};

/* Reads have a connection of their own, so that they never wait for the disk behind a commit. */
struct lane {
    enum store_access access;
    struct store *store;
    pthread_mutex_t lock; /* of the connection */
    struct sql *sql;
    struct queue queue;
    bool has_thread;
    pthread_t thread;
};

struct store {
    struct lane lanes[2];
    /* Apart from the reading lane, where the console may go through a whole table. */
    struct lane loop_readers[MOST_LOOP_READERS];
    size_t loop_reader_count;
    atomic_size_t loops_seen;
    atomic_bool is_failing[2];
    struct ticker *sweeper;
    bool is_shared;
    atomic_bool is_closing;
    atomic_int expected_writes;
};

static bool open_lane(struct store *store, struct lane *lane, enum store_access access,
                      struct sql *sql)
{
    if (sql != NULL) {
        *lane = (struct lane){access, store, .sql = sql};
        pthread_mutex_init(&lane->lock, NULL);
        queue_init(&lane->queue, MOST_WAITING_JOBS);
    }
    return sql != NULL;
}

static void close_lane(struct lane *lane)
{
    if (lane->sql == NULL) {
        return;
    }
    queue_close(&lane->queue);
    if (lane->has_thread) {
        pthread_join(lane->thread, NULL);
    }
    lane->sql->driver->close(lane->sql);
    queue_destroy(&lane->queue);
    pthread_mutex_destroy(&lane->lock);
}

struct store *store_open(struct store_place place, bool may_create, struct error *error)
{
    struct store *store = must_exist(calloc(1, sizeof *store));
    store->is_shared = place.database != NULL;
    for (enum store_access access = STORE_READ; access <= STORE_WRITE; access++) {
        struct sql *sql = store->is_shared ? sql_open_postgresql(place.database, may_create, error)
                                           : sql_open_sqlite(place.state_dir, may_create, error);
        if (!open_lane(store, &store->lanes[access], access, sql)) {
            store_close(store);
            return NULL;
        }
    }
    return store;
}

bool store_add_loop_readers(struct store *store, struct store_place place, size_t loop_count,
                            struct error *error)
{
    for (size_t i = 0; !store->is_shared && i < loop_count && i < MOST_LOOP_READERS; i++) {
        if (!open_lane(store, &store->loop_readers[i], STORE_READ,
                       sql_open_sqlite(place.state_dir, false, error))) {
            return false;
        }
        /* 512 KiB hold the trees' upper pages, and the system caches the rest once for all. */
        sql_run(store->loop_readers[i].sql, "PRAGMA cache_size = -512", NULL, 0);
        store->loop_reader_count++;
    }
    return true;
}

bool store_is_shared(const struct store *store)
{
    return store->is_shared;
}

bool store_is_well(const struct store *store)
{
    return !store->is_failing[STORE_READ] && !store->is_failing[STORE_WRITE];
}

void store_expect_writes(struct store *store, int more)
{
    store->expected_writes += more;
}

static void run_group(struct lane *lane, struct queued *group)
{
    struct sql *sql = lane->sql;
    /* SQLite takes and drops a file lock for each read outside a transaction. */
    const bool reads_together = !lane->store->is_shared && group->next != NULL;
    pthread_mutex_lock(&lane->lock);
    sql->has_failed = false;
    if (lane->access == STORE_WRITE) {
        sql->driver->begin(sql);
    } else if (reads_together) {
        sql_run(sql, "BEGIN", NULL, 0);
    }
    for (struct queued *each = group; each != NULL && !sql->has_failed; each = each->next) {
        const struct store_job *job = (struct store_job *)each;
        sql->arena = job->arena;
        job->work(sql, job->context);
    }
    if (lane->access == STORE_WRITE || reads_together) {
        sql->driver->end(sql);
    }
    lane->store->is_failing[lane->access] = sql->has_failed;
    while (group != NULL) {
        struct store_job *job = (struct store_job *)group;
        group = group->next;
        job->has_failed = sql->has_failed;
        if (sql->has_failed) {
            error_set(&job->error, "the store failed: %s", sql->error.text);
        }
        job->done(job);
    }
    pthread_mutex_unlock(&lane->lock);
}

/* A commit costs about the same for one job as for many, so it waits when more are on their way. */
static void *serve_lane(void *argument)
{
    struct lane *lane = argument;
    thread_prefer_batches();
    while (queue_await(&lane->queue)) {
        if (lane->access == STORE_WRITE && !lane->store->is_shared &&
            lane->store->expected_writes >= FEWEST_WORTH_WAITING_FOR &&
            queue_count(&lane->queue) < MOST_JOBS_PER_COMMIT / 4) {
            usleep(GATHER_MICROSECONDS);
        }
        run_group(lane, queue_take(&lane->queue, MOST_JOBS_PER_COMMIT));
    }
    return NULL;
}

void store_submit(struct store *store, enum store_access access, struct store_job *job)
{
    if (!store->lanes[access].has_thread) {
        job->queued.next = NULL;
        run_group(&store->lanes[access], &job->queued);
    } else if (!queue_push(&store->lanes[access].queue, &job->queued)) {
        job->has_failed = true;
        error_set(&job->error, "more requests wait for the store than it can take");
        job->done(job);
    }
}

void store_read_here(struct store *store, struct queued *jobs)
{
    static _Thread_local size_t own_number;
    if (own_number == 0) {
        own_number = ++store->loops_seen;
    }
    run_group(&store->loop_readers[own_number % store->loop_reader_count], jobs);
}

struct awaited_job {
    struct store_job job;
    sem_t finished;
};

static void wake_waiter(struct store_job *job)
{
    sem_post(&((struct awaited_job *)job)->finished);
}

bool store_run_now(struct store *store, enum store_access access, struct arena *arena,
                   store_work *work, void *context, struct error *error)
{
    struct awaited_job awaited = {
        .job = {.arena = arena, .work = work, .context = context, .done = wake_waiter}};
    sem_init(&awaited.finished, 0, 0);
    store_submit(store, access, &awaited.job);
    while (sem_wait(&awaited.finished) != 0) {
    }
    sem_destroy(&awaited.finished);
    *error = awaited.job.error;
    return !awaited.job.has_failed;
}

static void sweep_some(struct sql *sql, void *has_more)
{
    *(bool *)has_more = schema_sweep(sql, clock_wall_ms(), SWEEP_ROWS);
}

/* In small batches that queue up like any other write, so that no sign-in waits long. */
static void sweep(void *argument)
{
    struct store *store = argument;
    struct arena *arena = arena_new();
    struct error error;
    for (bool has_more = true; has_more && !store->is_closing;) {
        if (!store_run_now(store, STORE_WRITE, arena, sweep_some, &has_more, &error)) {
            log_warning("cannot sweep: %s", error.text);
            break;
        }
    }
    arena_free(arena);
}

static void start_lane(struct lane *lane, const char *name)
{
    lane->has_thread = true;
    lane->thread = thread_start(name, serve_lane, lane);
}

void store_start(struct store *store)
{
    if (store->is_shared) {
        start_lane(&store->lanes[STORE_READ], "store-read");
    }
    start_lane(&store->lanes[STORE_WRITE], "store-write");
    store->sweeper = ticker_start("store-sweep", SWEEP_PAUSE_MS, sweep, store);
}

void store_close(struct store *store)
{
    if (store == NULL) {
        return;
    }
    store->is_closing = true;
    ticker_stop(store->sweeper);
    for (size_t i = 0; i < store->loop_reader_count; i++) {
        close_lane(&store->loop_readers[i]);
    }
    close_lane(&store->lanes[STORE_READ]);
    close_lane(&store->lanes[STORE_WRITE]);
    free(store);
}
