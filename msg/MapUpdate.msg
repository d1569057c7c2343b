# What a robot's optimizer believes after an episode.
# A node that is not listed keeps its last pose, or follows the node before it by odometry if it never had one.
uint16[] component             # the robots that share this robot's map frame, ascending, itself included
bool georeferenced             # the map frame is that of the priors
KeyframeId[] nodes             # this robot's own
geometry_msgs/Pose[] map_from_node
Constraint[] rejected          # of those that this robot published, all that are thrown out at present
