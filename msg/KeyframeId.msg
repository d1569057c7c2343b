# Names a keyframe, or any other node of the team's pose graph.
uint16 robot
uint16 run    # 16 bits of the run's uuid; a robot starts a new run when it restarts
uint32 index  # counts from 0 in each run, below 2^21
