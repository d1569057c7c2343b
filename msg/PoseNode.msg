# A new node of a robot's pose graph, with the odometry edge from the node before it (index - 1).
# Every pose covariance in this package is 6x6, translation then rotation, in the frame that the pose describes.
KeyframeId id
builtin_interfaces/Time stamp
geometry_msgs/Pose odom_from_node
bool starts_segment      # no edge leads here: the run begins, or tracking was lost
float64[36] covariance   # of the edge, whose pose follows from the two odom_from_node
