#include "coordinator/sim/worker.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "coordinator/report/folder.h"
#include "coordinator/run/result.h"
#include "coordinator/sim/sim.h"
#include "coordinator/system/loop.h"

const struct setting sim_jobs = {"sim.jobs",
                                 SETTING_COUNT,
                                 .none = "auto",
                                 .min = 1,
                                 .max = 1024,
                                 .needs = "cluster.transport=sim",
                                 .help = "Runs at once. With auto, one a core."};

/* It lives in memory that both processes share. */
struct worker {
    const struct run *run;
    const char *folder;
    pid_t pid;
    int status;
    bool ended, told;
    /* Written by the worker: */
    volatile uint64_t done;
    bool cannot_save;
    struct error error;
};

size_t workers_allowed(const struct settings *settings)
{
    cpu_set_t cores;
    uint64_t wanted = setting_count(settings, &sim_jobs);
    return wanted || sched_getaffinity(0, sizeof cores, &cores) ? MAX(wanted, 1)
                                                                : (size_t)CPU_COUNT(&cores);
}

static void work(struct worker *worker, pid_t parent)
{
    setsid(); /* an interrupt comes once, from the coordinator */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent)
        _exit(1);
    int64_t start = clock_now();
    struct observation seen;
    sim_run(worker->run, worker->folder, &worker->done, &seen);
    seen.wall_time = clock_now() - start;
    json_t *result = result_of(worker->run, &seen);
    worker->cannot_save = !folder_save_run(worker->folder, result, &worker->error);
    _exit(0);
}

struct worker *worker_start(const struct run *run, const char *folder, struct error *error)
{
    struct worker *worker =
        mmap(NULL, sizeof *worker, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t parent = getpid(), pid = -1;
    if (worker != MAP_FAILED) {
        *worker = (struct worker){run, folder};
        loop_base();
        pid = fork();
    }
    if (pid == 0)
        work(worker, parent);
    if (pid > 0) {
        worker->pid = pid;
        return worker;
    }
    error_set(error, "cannot start a process: %s", strerror(errno));
    if (worker != MAP_FAILED)
        munmap(worker, sizeof *worker);
    return NULL;
}

uint64_t worker_requests_done(const struct worker *worker)
{
    return worker->done;
}

bool worker_ended(struct worker *worker)
{
    worker->ended = worker->ended || waitpid(worker->pid, &worker->status, WNOHANG) == worker->pid;
    if (!worker->ended && interrupted() && !worker->told)
        worker->told = kill(worker->pid, SIGUSR1) == 0;
    return worker->ended;
}

json_t *worker_finish(struct worker *worker, struct error *error)
{
    if (!worker->ended) {
        kill(worker->pid, SIGKILL);
        waitpid(worker->pid, &worker->status, 0);
    }
    json_t *result = worker->status ? NULL : folder_read_run(worker->folder);
    if (worker->cannot_save) {
        *error = worker->error;
    } else if (!result) {
        error_set(error, "the process of the run ended early (%s); was it out of memory?",
                  WIFSIGNALED(worker->status) ? strsignal(WTERMSIG(worker->status)) : "it failed");
        result = result_unstarted(worker->run, error);
        if (!folder_save_run(worker->folder, result, error)) {
            json_decref(result);
            result = NULL;
        }
    }
    munmap(worker, sizeof *worker);
    return result;
}
