# Places of the sender, for the receiver to store and answer. With no place in it, it tells that the sender is back.
uint16 run
uint32[] places   # the keyframe's index times 256, plus its radius as in Place
uint8[] codes     # one quantized descriptor for each
