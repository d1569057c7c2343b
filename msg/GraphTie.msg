# Between optimizers: constraints end at these nodes, so their robot must keep them in its skeleton.
KeyframeId[] nodes
uint16 asker
