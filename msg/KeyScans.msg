# Successive key scans of one run. Each has the id of its PoseNode.
KeyframeId first
KeyScan[] scans
