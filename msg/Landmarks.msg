# What a robot sees from one node, for display and export. It replaces what was published for that node before.
KeyframeId node
float32[] points             # x, y, z of each, in the node's frame
float32[] point_covariances  # empty, or 3x3 for each point
float32[] segments           # both end points of each line
