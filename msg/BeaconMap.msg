# A finished submap of numbered landmarks, in the plane of its node.
KeyframeId node
uint32[] numbers
float32[] positions    # x and y of each
float32[] covariance   # of all positions together: the rows of its lower triangle
