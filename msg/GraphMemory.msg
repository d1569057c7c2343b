# Where a robot last knew itself to be. It stands in for the robots that its solver cannot hear.
uint16[] component
bool georeferenced
GraphEdge[] anchors   # priors in that component's frame
