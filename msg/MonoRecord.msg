# What a monocular vehicle stores: a stretch of its own or of another, or the own landmarks that went into a constraint.
uint16 robot
MonoStretch[] stretches
uint16 spent_run
uint32[] spent
