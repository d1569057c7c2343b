# One uninterrupted stretch of a robot's life, as its store records it.
uint16 run
string uuid
