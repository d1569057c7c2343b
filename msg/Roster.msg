# The other robots that this one has heard of.
Member[] members
bool silenced   # another robot has the same id, so this one sends only heartbeats
