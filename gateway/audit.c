#include "gateway/audit.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/unicode.h"
#include "gateway/metrics.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_VALUE_BYTES = 1500, REFUSALS_KEPT = 100 };

static struct {
    pthread_mutex_t lock;
    char *lines[REFUSALS_KEPT];
    size_t next;
} recent = {.lock = PTHREAD_MUTEX_INITIALIZER};

const char *const audit_event_names[AUDIT_EVENT_COUNT] = {
    [AUDIT_SIGN_IN] = "sign_in",
    [AUDIT_TOKEN] = "token",
    [AUDIT_REFRESH] = "refresh",
    [AUDIT_REFUSAL] = "refusal",
    [AUDIT_REVOCATION] = "revocation",
    [AUDIT_LOGOUT] = "logout",
    [AUDIT_RELOAD] = "reload",
    [AUDIT_PASSWORD_CHANGE] = "password_change",
    [AUDIT_SECOND_FACTOR] = "second_factor",
    [AUDIT_ADMIN] = "admin",
};

/* Made printable first: JSON would pass what steers a terminal, and has no form for stray bytes. */
static void add_value(struct buffer *line, const char *name, const char *value)
{
    if (value != NULL) {
        const char *short_value =
            arena_copy(line->arena, value, strnlen(value, LONGEST_VALUE_BYTES));
        members_add_text(line, name, unicode_printable(line->arena, short_value));
    }
}

static void remember_refusal(const char *line)
{
    char *copy = must_exist(strdup(line));
    pthread_mutex_lock(&recent.lock);
    char *oldest = recent.lines[recent.next];
    recent.lines[recent.next] = copy;
    recent.next = (recent.next + 1) % REFUSALS_KEPT;
    pthread_mutex_unlock(&recent.lock);
    free(oldest);
}

json_t *audit_recent_refusals(void)
{
    json_t *refusals = json_array();
    pthread_mutex_lock(&recent.lock);
    for (size_t age = 1; age <= REFUSALS_KEPT; age++) {
        const char *line = recent.lines[(recent.next + REFUSALS_KEPT - age) % REFUSALS_KEPT];
        if (line != NULL) {
            json_array_append_new(refusals, json_loads(line, 0, NULL));
        }
    }
    pthread_mutex_unlock(&recent.lock);
    return refusals;
}

void audit_write(const struct audit *audit)
{
    struct arena *arena = arena_new();
    struct buffer line = {.arena = arena};
    members_add_text(&line, "time", clock_format(arena, clock_wall_ms() / SECOND_MS));
    members_add_text(&line, "event", audit_event_names[audit->event]);
    add_value(&line, "request_id", audit->request);
    add_value(&line, "address", audit->address);
    add_value(&line, "person", audit->person);
    add_value(&line, "sub", audit->subject);
    add_value(&line, "directory", audit->directory);
    add_value(&line, "app", audit->app);
    add_value(&line, "amr", audit->methods);
    add_value(&line, "error", audit->error);
    add_value(&line, "cause", audit->cause);
    metrics_count_event(audit->event);
    const char *text = members_end(&line);
    if (audit->event == AUDIT_REFUSAL) {
        remember_refusal(text);
    }
    log_write_as_it_is(text);
    arena_free(arena);
}
