# Between optimizers under `dgs`: the sender's latest estimates of the separators that it shares with the receiver.
uint32 episode
uint32[] indices
float32[] values   # for each node a relaxed rotation, transposed (9), or a translation and a rotation's correction (6)
uint16[] runs
uint16 frame       # as in GraphTurn
uint8 stage
