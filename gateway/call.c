#include "gateway/call.h"

#include "base/clock.h"
#include "gateway/metrics.h"

enum { ID_BYTES = 6 };

static struct form read_form(const struct http_request *request)
{
    if (request->method != METHOD_POST) {
        return form_parse(request->arena, bytes_of_text(request->query));
    }
    if (request->body.size > 0 && !is_form_content_type(http_header(request, "Content-Type"))) {
        return (struct form){.fault = "the body must be application/x-www-form-urlencoded"};
    }
    return form_parse(request->arena, request->body);
}

static struct address client_address(struct call *call)
{
    const struct http_request *request = call->http;
    const network_list *proxies = &call->config->trusted_proxies;
    const char *forwarded = http_header_joined(request, "X-Forwarded-For", ',');
    if (forwarded == NULL) {
        return request->peer;
    }
    if (!networks_contain(proxies, &request->peer) &&
        !atomic_exchange(&call->gateway->has_warned_of_proxy, true)) {
        log_warning("X-Forwarded-For from %s is ignored; if that is your proxy, add it to "
                    "trusted_proxies, or everyone shares its allowance of wrong passwords",
                    address_format(call->arena, &request->peer));
    }
    return address_behind_proxies(call->arena, proxies, request->peer, forwarded);
}

/* What goes to a directory mostly comes back with tokens to commit. */
static void expect_write(struct call *call, bool is_expected)
{
    if (call->is_expected_to_write != is_expected) {
        call->is_expected_to_write = is_expected;
        store_expect_writes(call->gateway->store, is_expected ? 1 : -1);
    }
}

static void count_reply(void *object)
{
    struct call *call = object;
    expect_write(call, false);
    metrics_count_request(call->route, call->http->status, clock_steady_ms() - call->started_ms);
}

struct call *call_new(struct gateway *gateway, struct http_request *request)
{
    const struct view *view = gateway_view(gateway, request->arena);
    struct call *call = ARENA_NEW(request->arena, struct call);
    call->gateway = gateway;
    call->site = view->site;
    call->config = view->site->config;
    call->keyring = view->keyring;
    call->http = request;
    call->arena = request->arena;
    call->now_ms = clock_wall_ms();
    call->address = client_address(call);
    call->form = read_form(request);
    call->started_ms = clock_steady_ms();
    call->route = "other";
    arena_defer(call->arena, count_reply, call);
    return call;
}

const char *call_id(struct call *call)
{
    if (call->id == NULL) {
        unsigned char bytes[ID_BYTES];
        crypto_random(bytes, sizeof bytes);
        call->id = hex_encode(call->arena, (struct bytes){bytes, sizeof bytes});
    }
    return call->id;
}

void call_audit(struct call *call, struct audit audit)
{
    audit.request = call_id(call);
    audit.address = address_format(call->arena, &call->address);
    audit_write(&audit);
}

const char *call_url(const struct call *call, const char *path)
{
    return text_format(call->arena, "%s%s", call->config->issuer.base, path);
}

static void return_to_loop(void *context)
{
    struct call *call = context;
    loop_post(call->http->loop, &call->next);
}

static void return_from_store(struct store_job *job)
{
    return_to_loop(job); /* the call's first member */
}

/* The reads of a loop's present round, which share one transaction. */
static _Thread_local struct {
    struct queued *first;
    struct queued *last;
    struct loop_task task;
} gathered;

static void run_gathered_reads(void *store)
{
    struct queued *jobs = gathered.first;
    gathered.first = NULL;
    store_read_here(store, jobs);
}

static void go_on_after_read(struct store_job *job)
{
    struct call *call = (struct call *)job;
    loop_post_own(call->http->loop, &call->next);
}

static void gather_read(struct call *call)
{
    struct queued *job = &call->job.queued;
    call->job.done = go_on_after_read;
    job->next = NULL;
    if (gathered.first == NULL) {
        gathered.first = job;
        gathered.task =
            (struct loop_task){.run = run_gathered_reads, .argument = call->gateway->store};
        loop_post_later(call->http->loop, &gathered.task, 0);
    } else {
        gathered.last->next = job;
    }
    gathered.last = job;
}

void call_store(struct call *call, enum store_access access, store_work *work, call_step *then,
                void *context)
{
    expect_write(call, false);
    call->next = (struct loop_task){.run = then, .argument = context};
    call->job.arena = call->arena;
    call->job.work = work;
    call->job.context = context;
    if (access == STORE_READ && !store_is_shared(call->gateway->store)) {
        gather_read(call);
    } else {
        call->job.done = return_from_store;
        store_submit(call->gateway->store, access, &call->job);
    }
}

void call_directory(struct call *call, struct lookup *lookup, call_step *then, void *context)
{
    call->next = (struct loop_task){.run = then, .argument = context};
    expect_write(call, true);
    lookup->arena = call->arena;
    lookup->done = return_to_loop;
    lookup->context = call;
    lookup_start(call->site->directories, lookup);
}

struct chore {
    struct pool_job job;
    struct call *call;
    call_step *work;
};

static void run_chore(void *argument)
{
    const struct chore *chore = argument;
    chore->work(chore->call->next.argument);
    return_to_loop(chore->call);
}

bool call_chore(struct call *call, struct pool *pool, call_step *work, call_step *then,
                void *context)
{
    struct chore *chore = ARENA_NEW(call->arena, struct chore);
    *chore = (struct chore){{.run = run_chore, .argument = chore}, call, work};
    call->next = (struct loop_task){.run = then, .argument = context};
    return pool_submit(pool, &chore->job);
}

void call_pause(struct call *call, int64_t pause_ms, call_step *then, void *context)
{
    call->next = (struct loop_task){.run = then, .argument = context};
    loop_post_later(call->http->loop, &call->next, pause_ms);
}

static const char *cookie_name(const struct call *call, const char *name)
{
    return call->config->issuer.is_https ? text_format(call->arena, "__Host-%s", name) : name;
}

const char *call_cookie(const struct call *call, const char *name)
{
    return http_cookie(call->http, cookie_name(call, name));
}

void call_set_cookie(struct call *call, const char *name, const char *value, int64_t lifetime_ms)
{
    http_set_cookie(call->http, cookie_name(call, name), value, call->config->issuer.is_https,
                    lifetime_ms / SECOND_MS);
}

void call_reply_json(struct call *call, int status, const json_t *body)
{
    http_add_header(call->http, "Cache-Control", "no-store");
    http_add_header(call->http, "Pragma", "no-cache");
    http_reply(call->http, status, "application/json", text_of_json(call->arena, body));
}
