# A robot's heartbeat. The first two fields keep their place in every version of the protocol.
uint8 PROTOCOL=1
uint16 sender
uint8 protocol
uint8 sensor         # 0 stereo, 1 mono, 2 laser, 3 aerial-ground, 4 sightings
uint32 model         # a fingerprint of what robots with this sensor must share
uint32 instance      # drawn anew when the sender starts
uint16 team_size     # 0 where it is left open
