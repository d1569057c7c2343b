# A meeting that the scans have confirmed.
KeyframeId first
KeyframeId second
PlanarMotion first_from_second
