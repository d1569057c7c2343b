# Between optimizers: which solver the sender follows, and through whom. See docs/graph.md.
uint16[] route   # from the solver to the sender
bool anew        # the sender has just chosen the receiver, and holds no placement from it
