# Sent when a node starts. Of two robots, one matches, and asks the other for every submap but these.
KeyframeId[] held
bool wants_request   # the receiver should answer with a request of its own
