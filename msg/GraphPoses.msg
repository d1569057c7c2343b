# Poses of nodes of one robot.
float64[3] origin   # added to each translation
uint32[] indices
float32[] poses     # six for each node: translation, then rotation vector
uint16[] runs
