uint16 robot
uint8 sensor       # as in Hello
bool compatible    # false: its protocol, model or team size differs, and it is ignored
bool reachable     # its heartbeat was heard lately
uint32 heartbeats  # how many were heard
