"""Writers of synthetic product files.

They follow the specifications' tables with the netCDF4 package, and share no code with the readers.
"""
