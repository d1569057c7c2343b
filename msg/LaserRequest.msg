# "I saw you too": asks for all key scans that the sender lacks.
KeyframeId[] ends   # for each run that the sender knows, the first key scan that it lacks
