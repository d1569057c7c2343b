# Between optimizers: the sender lacks the base of a GraphSkeleton, and asks for all of it.
uint16 robot
