# A converged point of a monocular vehicle, in the frame of its node.
float32[3] position
float32[6] sigma   # the Cholesky factor of its covariance: the lower triangle, row by row
uint8[61] patch    # 11x11 grey values of four bits, row by row, the low half of a byte first
