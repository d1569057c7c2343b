# A converged point of a monocular vehicle, in the frame of its node.
int16[3] position_cm
int16[6] sigma_mm   # the Cholesky factor of its covariance: the lower triangle, row by row
uint8[46] patch     # 11x11 grey values of three bits, row by row, the low bits of a byte first
