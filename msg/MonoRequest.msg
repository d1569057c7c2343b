# Asks a monocular vehicle for its stretches: of each listed run those from `next` on, and all of any other run.
uint16[] runs
uint32[] next
bool wants_request   # the asker has just started, so it needs to be told what to send, too
