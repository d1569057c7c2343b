# One of a robot's own places, as its store keeps it. A later record of the same keyframe replaces an earlier one.
KeyframeId id
uint32 model    # the fingerprint of the model and parameters that made the code
uint8 radius    # the largest descriptor distance that counts as this place, in units of 2/255
bool shared     # false: it adds nothing to the place before it, and is never sent
bool is_end     # among the first or last places of a run
uint8[] code    # the quantized descriptor
