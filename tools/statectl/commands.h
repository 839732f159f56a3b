/* The commands. Each gets as many operands as it takes, and only options that it knows. */
#ifndef STATECTL_COMMANDS_H
#define STATECTL_COMMANDS_H

#include "arguments.h"
#include "output.h"

outcome command_get(const arguments *args);
outcome command_set(const arguments *args);
outcome command_remove(const arguments *args);
outcome command_patch(const arguments *args);
outcome command_diff(const arguments *args);
outcome command_graph(const arguments *args);
outcome command_watch(const arguments *args);
outcome command_run(const arguments *args);
outcome command_init(const arguments *args);
outcome command_log(const arguments *args);
outcome command_revert(const arguments *args);
outcome command_check(const arguments *args);
outcome command_backup(const arguments *args);
outcome command_validate(const arguments *args);
outcome command_schema(const arguments *args);

#endif
