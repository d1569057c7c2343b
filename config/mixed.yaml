# For the dataset of `covey simulate --sensor mixed`: one robot of each kind, joined by sightings and GPS.
team:
  sensors: [stereo, mono, laser, aerial-ground]
gps:
  interval_s: 2
