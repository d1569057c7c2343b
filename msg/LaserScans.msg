# Key scans that a teammate lacks.
uint8[] deflated   # a KeyScans message as CDR, compressed as in RFC 1951
