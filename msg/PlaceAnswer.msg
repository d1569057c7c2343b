# A stored place that looks like one that was asked for.
uint32 index       # of the asker's keyframe
KeyframeId other
uint8 score        # as in Candidate, times 255
