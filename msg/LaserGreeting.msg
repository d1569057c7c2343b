# "I see you", from the robot with the higher id to the one with the lower.
Sighting sighting
KeyframeId node             # the sender's key scan at that time
float32[3] node_from_base   # x, y, yaw
