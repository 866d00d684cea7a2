/* The user's own OpenSSH client, with their config and keys. */
#include "coordinator/launch/launcher.h"

/* Splits at blanks, with a shell's quotes and backslashes but none of its expansions. */
static bool split_words(const char *text, struct command *command)
{
    struct buffer word = {0};
    char quote = 0;
    for (bool begun = false;; text++) {
        if (!*text || (!quote && is_blank(*text))) {
            if (begun)
                command_add(command, "%s", buffer_text(&word));
            buffer_clear(&word);
            begun = false;
            if (!*text)
                break;
            continue;
        }
        begun = true;
        if (quote ? *text == quote : *text == '\'' || *text == '"')
            quote = (char)(quote ? 0 : *text);
        else
            buffer_add_char(&word, *(text += *text == '\\' && quote != '\'' && text[1]));
    }
    buffer_release(&word);
    return !quote && command->count;
}

static bool check_command(const char *text, struct error *error)
{
    struct command command = {0};
    bool ok = split_words(text, &command) || FAIL(error, "a quote is not closed");
    command_release(&command);
    return ok;
}

const struct setting cluster_ssh = {
    "cluster.ssh",
    SETTING_TEXT,
    "ssh",
    .needs = "cluster.launcher=ssh",
    .check = check_command,
    .flags = SETTING_LAUNCH,
    .help = "The ssh command with its options. Quotes group words; no shell sees it."};

/* These undo what a config may set for interactive use. A client that does not know one cannot have
 * it in its config either, so for an older client the newest are left out. */
static const struct {
    const char *word;
    unsigned oldest;
} options[] = {
    {"-T", 2},
    {"-x", 2},
    {"-oBatchMode=yes", 2},
    {"-oClearAllForwardings=yes", 2},
    {"-oPermitLocalCommand=no", 2},
    {"-oLogLevel=INFO", 2},       /* the symptoms below must be heard */
    {"-oControlMaster=no", 2},    /* it may use a master, but no other session hangs on ours */
    {"-oRemoteCommand=none", 1},  /* OpenSSH 7.6 */
    {"-oSessionType=default", 0}, /* 8.7 */
    {"-oStdinNull=no", 0},
    {"-oForkAfterAuthentication=no", 0},
};

/* ssh keeps the first value that it is given, so the options in cluster.ssh win over these. */
static void wrap(const struct settings *settings, const char *host, const char *script,
                 unsigned age, struct command *command)
{
    split_words(setting_text(settings, &cluster_ssh), command);
    for (size_t i = 0; i < COUNT_OF(options); i++)
        if (MIN(age, 2) <= options[i].oldest)
            command_add(command, "%s", options[i].word);
    command_add(command, "-oConnectTimeout=%d",
                (int)MAX(1, setting_time(settings, &cluster_timeout) / SECOND - 1));
    /* So that a client whose host is cut off does not outlive a coordinator that was killed. */
    command_add(command, "-oServerAliveInterval=%d",
                (int)MAX(1, setting_time(settings, &cluster_timeout) / SECOND / 2));
    command_add(command, "--");
    command_add(command, "%s", host);
    struct buffer quoted = {0};
    add_shell_word(&quoted, script);
    command_add(command, "exec sh -c %s", buffer_text(&quoted));
    buffer_release(&quoted);
}

#define TRY_BY_HAND "make 'ssh HOST true' work without a prompt"
#define IS_IT_UP "see that it is up and runs sshd, or take it off cluster.hosts"

static const struct symptom symptoms[] = {
    {"line 0: Bad configuration option", PROSPECT_OLDER, "correct the options in cluster.ssh"},
    {"onfiguration option", PROSPECT_LASTS, "correct your ssh config"},
    {"Bad owner or permissions", PROSPECT_LASTS, "correct your ssh config"},
    {"user config file", PROSPECT_LASTS, "correct cluster.ssh"},
    {"Permission denied", PROSPECT_LASTS, "give it your key with ssh-copy-id, or run ssh-add"},
    {"Too many authentication failures", PROSPECT_LASTS, "name the key with IdentityFile"},
    {"Host key verification failed", PROSPECT_LASTS, "log in once by hand, and check its host key"},
    {"Unable to negotiate", PROSPECT_LASTS, TRY_BY_HAND},
    {"Temporary failure", PROSPECT_MAY_PASS, "check its name, and your name server"},
    {"Could not resolve", PROSPECT_LASTS, "check its name in cluster.hosts and your ssh config"},
    {"Connection refused", PROSPECT_MAY_PASS, IS_IT_UP},
    {"No route to host", PROSPECT_MAY_PASS, IS_IT_UP},
    {"unreachable", PROSPECT_MAY_PASS, IS_IT_UP},
    {"timed out", PROSPECT_MAY_PASS, IS_IT_UP},
    {"Connection reset", PROSPECT_MAY_PASS,
     "if its sshd or a jump host is busy, lower cluster.fanout"},
    {"Connection closed", PROSPECT_MAY_PASS,
     "if its sshd or a jump host is busy, lower cluster.fanout"},
    {"cannot run ", PROSPECT_LASTS, "install OpenSSH's client, or correct cluster.ssh"},
    {"", PROSPECT_MAY_PASS, TRY_BY_HAND},
};

const struct launcher ssh_launcher = {.name = "ssh", .wrap = wrap, .symptoms = symptoms};
