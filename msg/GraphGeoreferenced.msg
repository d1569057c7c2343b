# Between optimizers: whether the sender's map frame is that of the priors, which robots share without meeting.
bool georeferenced
