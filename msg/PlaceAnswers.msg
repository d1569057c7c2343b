# The answer to PlaceQueries. None is sent when nothing is near.
uint16 run
PlaceAnswer[] answers
