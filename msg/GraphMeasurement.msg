# A pose with its uncertainty, as optimizers send it.
float32[6] pose      # translation, then rotation vector
int16[21] spread     # the covariance's Cholesky factor by rows: 1024 ln(Lii) and 2048 asinh(Lij / Lii)
