# Between optimizers, towards the solver: what has changed in one robot's skeleton.
uint16 robot
uint16 life           # drawn anew when that robot's optimizer starts
uint32 base           # the version that the receiver is taken to hold; 0 for none
uint32 version
uint32 first_edge     # the position of the first of `edges` among all of that robot's
GraphNode[] nodes
GraphEdge[] edges
GraphMemory[] memory  # one, if it has changed
bool more             # the next message continues this one
