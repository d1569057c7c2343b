# A measured pose between two nodes of the team's graph, for the optimizer.
# The robot that found it publishes it once; at least one end is its own.
uint8 PLACE=0     # both saw the same place
uint8 SIGHTING=1  # one saw the other, or both saw one known landmark
uint8 kind
KeyframeId first
KeyframeId second
geometry_msgs/Pose first_from_second
float64[36] covariance
