#include "gateway/gateway.h"

#include "base/clock.h"
#include "base/log.h"
#include "gateway/metrics.h"
#include "gateway/oidc/courier.h"
#include "gateway/signin/throttle.h"
#include "gateway/tokens/rotation.h"

#include <stdlib.h>
#include <sys/resource.h>

enum {
    METRICS_CONNECTIONS = 64,
    POOL_THREADS = 2,
    MOST_WAITING_TICKETS = 256,
    MOST_WAITING_CHORES = 8
};

static void release_view(void *object)
{
    const struct view *view = object;
    keyring_release(view->keyring);
    view->site->users--;
}

const struct view *gateway_view(struct gateway *gateway, struct arena *arena)
{
    struct view *view = ARENA_NEW(arena, struct view);
    pthread_mutex_lock(&gateway->lock);
    *view = (struct view){gateway->site, keyring_hold(gateway->keyring)};
    view->site->users++;
    pthread_mutex_unlock(&gateway->lock);
    arena_defer(arena, release_view, view);
    return view;
}

bool gateway_renew_keys(struct gateway *gateway, const struct config *config, struct error *error)
{
    struct arena *arena = arena_new();
    struct keyring *old = gateway->keyring;
    stored_key_list stored = {0};
    struct keyring *renewed =
        rotation_run(arena, gateway->store, old, config, ROTATE_WHAT_IS_DUE, &stored, error)
            ? keyring_renew(old, &stored, clock_wall_ms(), error)
            : NULL;
    arena_free(arena);
    if (renewed == NULL) {
        return false;
    }
    pthread_mutex_lock(&gateway->lock);
    gateway->keyring = renewed;
    pthread_mutex_unlock(&gateway->lock);
    keyring_release(old);
    return true;
}

/* Connections must not take the descriptors that the directories and the store need. */
static struct http_limits fitted_limits(struct http_limits limits)
{
    struct rlimit descriptors;
    if (getrlimit(RLIMIT_NOFILE, &descriptors) == 0 &&
        descriptors.rlim_cur / 2 < limits.connections) {
        limits.connections = descriptors.rlim_cur / 2;
        log_info("taking at most %zu connections, half of the limit on open files",
                 limits.connections);
    }
    return limits;
}

static bool listen_for_requests(struct gateway *gateway, const struct config *config,
                                struct error *error)
{
    const struct http_options options = {
        config->listen.host,           config->listen.port, config->threads, gateway_route, gateway,
        fitted_limits(config->limits), config->tls};
    const struct http_options metrics = {
        config->metrics_listen.host,
        config->metrics_listen.port,
        1,
        metrics_handle,
        gateway,
        .limits = {METRICS_CONNECTIONS, config->limits.request_time}};
    gateway->server = http_server_start(&options, error);
    if (gateway->server == NULL) {
        return error_set(error, "%s; check \"listen\"", error->text);
    }
    return metrics.host == NULL ||
           (gateway->metrics_server = http_server_start(&metrics, error)) != NULL ||
           error_set(error, "%s; check \"metrics_listen\"", error->text);
}

static bool start_parts(struct gateway *gateway, struct config *config, struct error *error)
{
    gateway->store = store_open(config_store_place(config), true, error);
    gateway->keyring =
        gateway->store != NULL ? keyring_open(gateway->store, config, true, error) : NULL;
    if (gateway->keyring == NULL || !gateway_renew_keys(gateway, config, error) ||
        !store_add_loop_readers(gateway->store, config_store_place(config), config->threads,
                                error)) {
        return false;
    }
    store_start(gateway->store);
    gateway->site = site_open(config);
    gateway->courier = courier_start(gateway);
    gateway->kerberos_pool = pool_start("kerberos", POOL_THREADS, MOST_WAITING_TICKETS);
    gateway->console_pool = pool_start("console", POOL_THREADS, MOST_WAITING_CHORES);
    return listen_for_requests(gateway, config, error);
}

struct gateway *gateway_start(struct config *config, struct error *error)
{
    struct gateway *gateway = must_exist(calloc(1, sizeof *gateway));
    pthread_mutex_init(&gateway->lock, NULL);
    pthread_mutex_init(&gateway->upkeep, NULL);
    gateway->first_config = config_hold(config);
    gateway->throttle = throttle_new();
    if (!start_parts(gateway, config, error)) {
        gateway_stop(gateway);
        return NULL;
    }
    return gateway;
}

void gateway_tend(struct gateway *gateway)
{
    struct error error;
    pthread_mutex_lock(&gateway->upkeep);
    site_close_unused(gateway->site);
    const bool has_renewed = gateway_renew_keys(gateway, gateway->site->config, &error);
    if (!has_renewed && !gateway->has_warned_of_keys) {
        log_warning("cannot bring the signing keys up to date: %s", error.text);
    }
    gateway->has_warned_of_keys = !has_renewed;
    pthread_mutex_unlock(&gateway->upkeep);
    courier_wake(gateway->courier);
}

void gateway_stop(struct gateway *gateway)
{
    http_server_stop(gateway->metrics_server);
    http_server_stop(gateway->server);
    pool_stop(gateway->console_pool);
    pool_stop(gateway->kerberos_pool);
    courier_stop(gateway->courier);
    site_close(gateway->site);
    keyring_release(gateway->keyring);
    store_close(gateway->store);
    throttle_free(gateway->throttle);
    config_release(gateway->first_config);
    pthread_mutex_destroy(&gateway->upkeep);
    pthread_mutex_destroy(&gateway->lock);
    free(gateway);
}
