# A stereo keyframe, from the odometry to the places and relpose nodes. It follows the PoseNode of the same id.
KeyframeId id
builtin_interfaces/Time stamp

# The rectified camera.
uint16 width
uint16 height
float64 fx
float64 fy
float64 cx
float64 cy
float64 baseline_m

# One entry for each feature with a stereo match.
float32[] u
float32[] v
float32[] disparity
uint8[] octave         # the pyramid level; each is 1.2 times coarser than the one before
uint8[] track_length   # the frames in which odometry has followed it, up to 255
uint8[] descriptors    # 32 bytes of ORB each

# The left image in grey, at most 400 pixels wide.
uint16 thumbnail_width
uint16 thumbnail_height
uint8[] thumbnail
