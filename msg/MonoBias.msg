# Where each run that has merged with a monocular vehicle's present run began, by that vehicle's high level.
Constraint[] starts   # from the first node of the present run to that of the other
