# A separator in a robot's skeleton.
uint8 STEP=0     # the measurement is the odometry from the separator before it
uint8 START=1    # none leads here: the pose is in the robot's own frame, and has no spread
uint8 ORIGIN=2   # the same, for the robot's first node ever
uint32 index
float32 length_m
GraphMeasurement measurement
uint16 run
uint8 kind
