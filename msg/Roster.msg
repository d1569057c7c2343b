# The other robots that this one has heard of.
Member[] members
bool silenced   # an older robot has this robot's id, so this one keeps off the radio
