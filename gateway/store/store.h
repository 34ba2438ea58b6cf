/* The store: jobs run in groups, and whatever waits for a disk or a server has its own thread. */
#pragma once

#include "base/thread.h"
#include "gateway/store/sql.h"

enum store_access { STORE_READ, STORE_WRITE };

/* Shares its transaction with other jobs, so it decides first and writes afterwards. */
typedef void store_work(struct sql *sql, void *context);

struct store_job {
    struct queued queued;
    struct arena *arena; /* the store's until `done` is called */
    store_work *work;
    void *context;
    /* Called once, on any thread; for a write, after the commit has reached the disk. */
    void (*done)(struct store_job *job);

    /* Then nothing of the job was written, and what it found is void. */
    bool has_failed;
    struct error error;
};

struct store;

struct store_place {
    const char *state_dir;
    const char *database; /* a PostgreSQL URL; NULL for SQLite */
};

/* NULL on failure. */
struct store *store_open(struct store_place place, bool may_create, struct error *error);

/* Whether other gateways may use it too. */
bool store_is_shared(const struct store *store);

/* Whether the last read and the last write succeeded. */
bool store_is_well(const struct store *store);

/* Opens the connections for store_read_here. A shared store has none. */
bool store_add_loop_readers(struct store *store, struct store_place place, size_t loop_count,
                            struct error *error);

/* Starts the writer, the sweeper and a shared store's reader. Any other job runs on the calling
 * thread. */
void store_start(struct store *store);

/* Finishes the jobs that wait. Takes NULL. */
void store_close(struct store *store);

void store_submit(struct store *store, enum store_access access, struct store_job *job);

/* For event loops, on a store that is not shared: runs a chain of jobs that read a few rows by key.
 * No writer holds these up, and they cost less than handing them to a thread. */
void store_read_here(struct store *store, struct queued *jobs);

/* Tells the writer of requests that will soon have something to commit, or no longer will. */
void store_expect_writes(struct store *store, int more);

/* Waits for the job: not for event loops. */
bool store_run_now(struct store *store, enum store_access access, struct arena *arena,
                   store_work *work, void *context, struct error *error);
