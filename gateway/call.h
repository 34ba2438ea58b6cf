/* One request on its way through the gateway. It moves forward only: each step replies, or hands
 * the call to the store or a directory and names the step that follows, back on the same loop. */
#pragma once

#include "base/json.h"
#include "base/log.h"
#include "gateway/audit.h"
#include "gateway/gateway.h"
#include "http/form.h"
#include "http/request.h"

typedef void call_step(void *context);

struct call {
    struct store_job job;
    struct gateway *gateway;
    const struct site *site;
    const struct config *config;
    const struct keyring *keyring;
    struct http_request *http;
    struct arena *arena;
    /* When it arrived: every decision in a call is made by this one time. */
    int64_t now_ms;
    int64_t started_ms; /* the same on the steady clock */
    const char *route;
    /* The client's, seen through trusted proxies. */
    struct address address;
    /* The body of a POST, or else the query. */
    struct form form;

    const char *id;
    const char *browser; /* see signin/pending.h */
    struct loop_task next;
    bool is_expected_to_write;
};

struct call *call_new(struct gateway *gateway, struct http_request *request);

/* For the log, and for people to quote. */
const char *call_id(struct call *call);
#define call_log(call, level, ...) log_write((level), call_id(call), __VA_ARGS__)

/* Adds the request's id and address. */
void call_audit(struct call *call, struct audit audit);

/* An address under the issuer. */
const char *call_url(const struct call *call, const char *path);

/* `then` finds in `call->job` whether the store failed. A read must be of a few rows, by key. */
void call_store(struct call *call, enum store_access access, store_work *work, call_step *then,
                void *context);
void call_directory(struct call *call, struct lookup *lookup, call_step *then, void *context);

/* Runs `work`, which may block and use the call's arena, on the pool. False when that is full. */
bool call_chore(struct call *call, struct pool *pool, call_step *work, call_step *then,
                void *context);

void call_pause(struct call *call, int64_t pause_ms, call_step *then, void *context);

/* On https a cookie has the prefix that keeps neighbouring hosts from setting it. */
const char *call_cookie(const struct call *call, const char *name);
/* For `lifetime_ms`, or with 0 until the browser closes. A NULL value removes it. */
void call_set_cookie(struct call *call, const char *name, const char *value, int64_t lifetime_ms);

/* Ends the call with a reply that nobody may cache. */
void call_reply_json(struct call *call, int status, const json_t *body);
