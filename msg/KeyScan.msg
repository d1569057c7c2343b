# A laser scan that the particle filter uses, in the frame of the robot's base.
PlanarMotion step         # from the key scan before
float32 origin_x          # where the laser sits
float32 origin_y
float32 first_angle_rad
float32 angle_step_rad    # negative for a laser that hangs upside down
uint8[] ranges            # centimetres, 0 for no return; each minus the one before, as a zigzag varint
