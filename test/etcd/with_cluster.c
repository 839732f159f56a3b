/*
 * Usage: with_cluster [--tls FOLDER] COMMAND...
 *
 * Runs a command beside a private cluster: of three members, or under --tls of one that wants the
 * certificates in FOLDER. The command finds HOST:PORT,... in $CLUSTER_ENDPOINTS, and a process to
 * kill in $CLUSTER_LEADER_PID. The status is the command's, or 77 if etcd is not installed.
 */
#include "etcd/cluster.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static volatile sig_atomic_t stop_signal;

static void note_signal(int number) {
    stop_signal = number;
}

/* A signal is passed on to the command, so that the cluster is still cleared away after it. */
static int run(char **command) {
    const pid_t pid = fork();
    if (pid == 0) {
        execvp(command[0], command);
        perror(command[0]);
        _exit(127);
    }
    int status = 0;
    while (pid > 0) {
        if (stop_signal != 0)
            kill(pid, stop_signal);
        if (waitpid(pid, &status, 0) == pid)
            return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
        if (errno != EINTR)
            break;
    }
    perror("with_cluster");
    return 1;
}

int main(int argc, char **argv) {
    cluster_options options = {0};
    char **command = argv + 1;
    if (argc > 2 && strcmp(argv[1], "--tls") == 0) {
        options = (cluster_options){.size = 1, .certificates = argv[2]};
        command += 2;
    }
    if (*command == NULL) {
        fputs("Usage: with_cluster [--tls FOLDER] COMMAND...\n", stderr);
        return 2;
    }
    if (!etcd_is_installed()) {
        puts("Skipped: etcd is not installed (Debian's package is etcd-server).");
        return 77;
    }

    const struct sigaction action = {.sa_handler = note_signal};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, &action, NULL);

    cluster c;
    cluster_start(&c, &options);
    url u = cluster_url(&c, 0, "");
    *strrchr(u.text, '/') = '\0';
    setenv("CLUSTER_ENDPOINTS", strrchr(u.text, '/') + 1, 1);
    char leader[24];
    snprintf(leader, sizeof leader, "%ld", (long)c.members[cluster_leader(&c)].pid);
    setenv("CLUSTER_LEADER_PID", leader, 1);
    const int status = run(command);
    cluster_stop(&c);
    return status;
}
