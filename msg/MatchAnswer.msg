# Between relpose nodes: the answer to a MatchRequest.
uint8 MATCH=0
uint8 MORE=1          # promising; send the next features
uint8 FEW_INLIERS=2
uint8 UNSURE=3        # the inliers do not fix the pose
uint8 UNKNOWN=4       # the keyframe or the earlier features are not here
KeyframeId asker
uint16 pairs
uint16 inliers
uint8 outcome
MatchPose[<=1] match
