# A robot sees a teammate or a numbered landmark. The measurement runs from the origin of the robot's base
# (x forward, y left, z up) to the origin of the teammate's base, or to the landmark.
uint8 ROBOT=0
uint8 LANDMARK=1
builtin_interfaces/Time stamp   # on the clock of the robot's other sensors
uint8 kind
uint32 target                   # the teammate's id, or the landmark's number, which the whole team shares
float64 range_m                 # along the line of sight
float64 bearing_rad             # about z, to the left of straight ahead
float64 elevation_rad           # above the base's x-y plane
float64 range_sigma_m
float64 bearing_sigma_rad
float64 elevation_sigma_rad     # 0: the elevation was not measured, and the target is taken to lie in that plane
