std = "lua54"
max_line_length = 100
read_globals = { "node", "cache", "settings", "queue", "heap", "hash" }
globals = { "counters" }
