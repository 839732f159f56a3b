#include "etcd/cluster.h"

#include <arpa/inet.h>
#include <curl/curl.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 120, TEXT_SIZE = 512, MAX_ARGUMENTS = 32, REPLY_SIZE = 1 << 16 };

static _Noreturn void give_up(const char *what, const char *why) {
    fprintf(stderr, "etcd cluster: %s: %s\n", what, why);
    exit(1);
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void sleep_ms(unsigned ms) {
    nanosleep(&(struct timespec){ms / 1000, (long)(ms % 1000) * 1000000}, NULL);
}

port port_reserve(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    const int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, size) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &size) != 0)
        give_up("reserving a port", strerror(errno));
    return (port){fd, ntohs(address.sin_port)};
}

/* Requests */

static _Thread_local struct {
    char text[REPLY_SIZE];
    size_t length;
} answer;

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl's type */
static size_t keep_answer(char *bytes, size_t size, size_t count, void *unused) {
    (void)unused;
    const size_t room = sizeof answer.text - 1 - answer.length;
    const size_t kept = size * count < room ? size * count : room;
    memcpy(answer.text + answer.length, bytes, kept);
    answer.text[answer.length += kept] = '\0';
    return size * count;
}

static void set_file(CURL *curl, CURLoption option, const char *folder, const char *name) {
    char file[TEXT_SIZE];
    snprintf(file, sizeof file, "%s/%s", folder, name);
    curl_easy_setopt(curl, option, file);
}

static bool ask_once(const cluster *c, size_t member, const char *method, const char *body) {
    const char *certificates = c->options.certificates;
    char address[TEXT_SIZE], authorization[TEXT_SIZE];
    snprintf(address, sizeof address, "http%s://127.0.0.1:%u/v3/%s", certificates ? "s" : "",
             c->members[member].client.number, method);
    snprintf(authorization, sizeof authorization, "Authorization: %s", c->token);
    struct curl_slist *headers = curl_slist_append(NULL, "Grpc-Metadata-Hasleader: true");
    if (c->token[0] != '\0')
        headers = curl_slist_append(headers, authorization);

    CURL *curl = curl_easy_init();
    curl_easy_setopt(curl, CURLOPT_URL, address);
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, 20L);
    curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, keep_answer);
    if (certificates != NULL) {
        set_file(curl, CURLOPT_CAINFO, certificates, "ca.pem");
        set_file(curl, CURLOPT_SSLCERT, certificates, "client.pem");
        set_file(curl, CURLOPT_SSLKEY, certificates, "client.key");
    }
    long code = 0;
    answer.text[answer.length = 0] = '\0';
    const CURLcode result = curl_easy_perform(curl);
    if (result == CURLE_OK)
        curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &code);
    else
        snprintf(answer.text, sizeof answer.text, "%s", curl_easy_strerror(result));
    curl_easy_cleanup(curl);
    curl_slist_free_all(headers);
    return code == 200;
}

static bool has_exited(const cluster_member *m) {
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)m->pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

const char *cluster_ask(const cluster *c, size_t member, const char *method, const char *format,
                        ...) {
    char body[4096];
    va_list args;
    va_start(args, format);
    vsnprintf(body, sizeof body, format, args);
    va_end(args);
    for (char *quote = body; (quote = strchr(quote, '\'')) != NULL;)
        *quote = '"';

    const double deadline = seconds_now() + PATIENCE_SECONDS;
    while (!ask_once(c, member, method, body)) {
        if (seconds_now() > deadline || has_exited(&c->members[member])) {
            fprintf(stderr, "The members' logs are in %s.\n", c->folder);
            give_up(method, answer.text);
        }
        sleep_ms(20);
    }
    return answer.text;
}

unsigned long long reply_number(const char *reply, const char *name) {
    char key[TEXT_SIZE];
    const int length = snprintf(key, sizeof key, "\"%s\":\"", name);
    const char *found = strstr(reply, key);
    return found != NULL ? strtoull(found + length, NULL, 10) : 0;
}

static bool is_running(const cluster_member *m) {
    return m->pid != 0 && !m->paused;
}

size_t cluster_leader(const cluster *c) {
    for (const double deadline = seconds_now() + PATIENCE_SECONDS; seconds_now() < deadline;) {
        for (size_t i = 0; i < c->options.size; i++)
            if (is_running(&c->members[i]) && ask_once(c, i, "maintenance/status", "{}") &&
                reply_number(answer.text, "leader") == reply_number(answer.text, "member_id"))
                return i;
        sleep_ms(20);
    }
    give_up("looking for the leader", "there is none");
}

void cluster_compact(const cluster *c) {
    const size_t leader = cluster_leader(c);
    const char *reply = cluster_ask(c, leader, "kv/range", "{'key':'AA=='}");
    cluster_ask(c, leader, "kv/compaction", "{'revision':%llu,'physical':true}",
                reply_number(reply, "revision"));
}

/* Processes */

typedef struct {
    char text[MAX_ARGUMENTS][TEXT_SIZE];
    char *words[MAX_ARGUMENTS + 1];
    size_t count;
} command_line;

__attribute__((format(printf, 2, 3))) static void add(command_line *line, const char *format, ...) {
    if (line->count == MAX_ARGUMENTS)
        give_up("starting etcd", "too many flags");
    va_list args;
    va_start(args, format);
    vsnprintf(line->text[line->count], TEXT_SIZE, format, args);
    va_end(args);
    line->words[line->count] = line->text[line->count];
    line->count++;
}

static bool find_etcd(char file[TEXT_SIZE]) {
    for (const char *path = getenv("PATH"); path != NULL && *path != '\0';) {
        const size_t length = strcspn(path, ":");
        snprintf(file, TEXT_SIZE, "%.*s/etcd", (int)length, path);
        if (access(file, X_OK) == 0)
            return true;
        path += length + (path[length] == ':');
    }
    return false;
}

bool etcd_is_installed(void) {
    char file[TEXT_SIZE];
    return find_etcd(file);
}

static void describe_member(const cluster *c, size_t i, command_line *line) {
    const cluster_member *m = &c->members[i];
    const char *certificates = c->options.certificates, *s = certificates != NULL ? "s" : "";
    char text[TEXT_SIZE];
    if (!find_etcd(text))
        give_up("starting etcd", "it is not installed");
    add(line, "%s", text);
    add(line, "--name=m%zu", i);
    add(line, "--data-dir=%s/m%zu", c->folder, i);
    add(line, "--listen-client-urls=http%s://127.0.0.1:%u", s, m->client.number);
    add(line, "--advertise-client-urls=http%s://127.0.0.1:%u", s, m->client.number);
    add(line, "--listen-peer-urls=http://127.0.0.1:%u", m->peer.number);
    add(line, "--initial-advertise-peer-urls=http://127.0.0.1:%u", m->peer.number);
    add(line, "--pre-vote"); /* a member that comes back does not unseat the leader */
    if (!c->options.syncs)
        add(line, "--unsafe-no-fsync");

    size_t length = 0;
    for (size_t k = 0; k < c->options.size; k++)
        length += (size_t)snprintf(text + length, sizeof text - length, ",m%zu=http://127.0.0.1:%u",
                                   k, c->members[k].peer.number);
    add(line, "--initial-cluster=%s", text + 1);

    if (certificates != NULL) {
        add(line, "--client-cert-auth");
        add(line, "--trusted-ca-file=%s/ca.pem", certificates);
        add(line, "--cert-file=%s/server.pem", certificates);
        add(line, "--key-file=%s/server.key", certificates);
    }
    for (const char *const *flag = c->options.flags; flag != NULL && *flag != NULL; flag++)
        add(line, "%s", *flag);
}

/* Its environment is empty, so that neither ETCD_* variables nor proxies reach it. */
static void start_member(cluster *c, size_t i) {
    command_line line = {0};
    describe_member(c, i, &line);
    char log[TEXT_SIZE];
    snprintf(log, sizeof log, "%s/m%zu.log", c->folder, i);

    const pid_t parent = getpid(), pid = fork();
    if (pid < 0)
        give_up("fork", strerror(errno));
    if (pid == 0) {
        const int fd = open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
        if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent && dup2(fd, 1) == 1 &&
            dup2(fd, 2) == 2)
            execve(line.words[0], line.words, (char *[]){NULL});
        _exit(127);
    }
    c->members[i].pid = pid;
}

void cluster_kill(cluster *c, size_t member) {
    cluster_member *m = &c->members[member];
    if (m->pid != 0) {
        kill(m->pid, SIGKILL);
        waitpid(m->pid, NULL, 0);
    }
    m->pid = 0;
    m->paused = false;
}

void cluster_pause(cluster *c, size_t member) {
    cluster_member *m = &c->members[member];
    if (is_running(m)) {
        kill(m->pid, SIGSTOP);
        waitpid(m->pid, NULL, WUNTRACED);
        m->paused = true;
    }
}

void cluster_heal(cluster *c) {
    for (size_t i = 0; i < c->options.size; i++) {
        cluster_member *m = &c->members[i];
        if (m->pid == 0)
            start_member(c, i);
        else if (m->paused)
            kill(m->pid, SIGCONT);
        m->paused = false;
    }
    for (size_t i = 0; i < c->options.size; i++)
        cluster_ask(c, i, "kv/range", "{'key':'AA=='}");
}

void cluster_start(cluster *c, const cluster_options *options) {
    *c = (cluster){.options = options != NULL ? *options : (cluster_options){0}};
    if (c->options.size == 0)
        c->options.size = CLUSTER_SIZE;
    const char *temporary = getenv("TMPDIR");
    snprintf(c->folder, sizeof c->folder, "%s/etcd-XXXXXX", temporary ? temporary : "/tmp");
    if (mkdtemp(c->folder) == NULL)
        give_up(c->folder, strerror(errno));
    curl_global_init(CURL_GLOBAL_DEFAULT);
    for (size_t i = 0; i < c->options.size; i++)
        c->members[i] = (cluster_member){.client = port_reserve(), .peer = port_reserve()};
    cluster_heal(c);
}

static int remove_entry(const char *file, const struct stat *status, int type, struct FTW *where) {
    (void)status, (void)type, (void)where;
    return remove(file);
}

void cluster_stop(cluster *c) {
    for (size_t i = 0; i < c->options.size; i++) {
        cluster_kill(c, i);
        close(c->members[i].client.socket);
        close(c->members[i].peer.socket);
    }
    nftw(c->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    curl_global_cleanup();
}

url cluster_url(const cluster *c, size_t first, const char *name) {
    url u;
    int length = snprintf(u.text, URL_SIZE, "etcd%s://", c->options.certificates ? "s" : "");
    for (size_t i = 0; i < c->options.size; i++)
        length +=
            snprintf(u.text + length, (size_t)(URL_SIZE - length), "%s127.0.0.1:%u",
                     i > 0 ? "," : "", c->members[(first + i) % c->options.size].client.number);
    snprintf(u.text + length, (size_t)(URL_SIZE - length), "/%s", name);
    return u;
}
