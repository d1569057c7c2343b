# An absolute measurement of one of the robot's own nodes, such as a GPS fix, in a frame that the whole team shares.
KeyframeId node
geometry_msgs/Point lever_arm        # the measured point, in the node's frame
geometry_msgs/Pose world_from_point
bool has_orientation                 # false: only the position counts
float64[36] covariance               # without orientation: the upper left 3x3, in the world frame
