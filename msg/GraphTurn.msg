# Between optimizers under `dgs`: it is the receiver's turn in a sweep of Gauss-Seidel.
uint8 GATHER=0      # each robot adds its neighbours to `order`
uint8 ROTATIONS=1
uint8 POSES=2
uint8 COMMIT=3
uint32 episode
float32 change      # the largest of any robot in this sweep so far
uint32[] estimates  # for each of `order`: how many GraphEstimates it has been sent in this episode
uint16[] order      # the first leads the episode
uint16[] frames     # for each of `order`: the number of the anchor that it hangs on, or 0
uint16 anchors      # how many there are
uint16 sweep
uint8 stage
bool may_anchor     # the next robot with a body that no estimate reaches is to anchor it
bool has_grown      # a body got its first estimate in this sweep
bool has_waiting    # a body still has none
