# A measured pose in the plane.
float32[3] pose         # x, y, yaw
float32[6] covariance   # in the pose's own frame, the lower triangle row by row
