# Two keyframes that look like the same place, from the places node to the relpose node.
KeyframeId own
KeyframeId other   # of another robot, or of this robot's own past
float32 score      # the descriptor distance over the largest that counts: 0 is the same image, 1 is barely alike
uint8 support      # how many keyframes around this one have pointed to the same stretch of the other robot's path
