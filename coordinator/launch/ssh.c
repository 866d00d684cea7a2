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
    .help = "The ssh command with its options. Quotes group words; no shell sees it."};

/* ssh keeps the first value that it is given, so the user's options win over these. */
static void wrap(const struct settings *settings, const char *host, const char *script,
                 struct command *command)
{
    split_words(setting_text(settings, &cluster_ssh), command);
    command_add(command, "-T");
    command_add(command, "-oBatchMode=yes");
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

const struct launcher ssh_launcher = {.name = "ssh", .wrap = wrap};
