# Where the answering robot's keyframe lies. A pose is a translation and a rotation vector.
KeyframeId other                # the keyframe that was asked for, or a neighbour that fits better
uint32 segment                  # the index at which its stretch of unbroken odometry starts
float32[6] asker_from_other
float32[21] covariance_root     # the rows of the lower triangular Cholesky factor
float32[6] odom_from_other      # for the consistency check
