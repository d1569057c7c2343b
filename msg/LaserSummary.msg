# Follows the last LaserScans of an exchange.
KeyframeId[] ends         # as in LaserRequest
LaserMeeting[] meetings   # those that the receiver may not know yet
