# Between optimizers, from the solver: where one robot's separators now lie.
# A separator that is not listed moves as did the last listed one before it.
uint16 robot
uint16 sequence      # counts these messages about that robot; 0 lists every separator
uint32 version       # of the skeleton that was solved
GraphPoses poses
uint32[] rejected    # positions among that robot's edges
uint16[] component   # first and last of each run of successive ids; empty if it, `rejected` and `georeferenced` are as before
bool georeferenced
bool more            # the next message continues this one
