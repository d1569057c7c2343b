# What became of a candidate place, for reports. A later message about the same two keyframes replaces an earlier one.
uint8 SKIPPED=0    # not worth its bytes, so never checked
uint8 REJECTED=1   # the geometry does not agree
uint8 WAITING=2    # the geometry agrees, and no second match confirms it yet
uint8 ACCEPTED=3   # published as a Constraint
uint8 outcome
KeyframeId asker
KeyframeId other
string reason
uint16 pairs               # feature pairs before RANSAC
uint16 inliers
float32[] inlier_pixels    # u, v in the asker's image and u, v in the other's; filled by the robot that checked
