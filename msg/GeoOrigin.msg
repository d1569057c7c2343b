# Where the team's east-north-up frame has its origin, on the WGS 84 ellipsoid.
float64 latitude_deg
float64 longitude_deg
float64 altitude_m
