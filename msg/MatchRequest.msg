# Between relpose nodes: some features of the asker's keyframe, the most useful first. See docs/relpose.md.
uint8 POINTS=1        # flag: each feature is a word and three float32, in place of a packed pixel and 6 bytes of ORB
uint8 DESCRIPTORS=2   # flag: each feature has all 32 bytes of ORB
uint8 FINAL=4         # flag: the asker has no more to send
KeyframeId asker
KeyframeId other
float32 fx
float32 fy
float32 cx
float32 cy
float32 baseline_m
uint16 width
uint16 height
uint16 offset         # how many features earlier requests about this keyframe held
uint8 flags
uint8[] features
