"""A day's table by satellite: python monitoring.py DAY.bufr"""

import sys

import rocodec

batch = rocodec.decode_many(sys.argv[1], errors="skip")
headers = batch.to_pandas()
headers["rising"] = (headers.quality & int(rocodec.QualityFlags.RISING)) != 0
levels = batch.to_pandas("bending").dropna(subset="angle")
lowest = levels.groupby("occultation").impact_parameter.min()
headers["lowest_km"] = (lowest - headers.radius_of_curvature) / 1000
table = headers.groupby("satellite_name").agg(
    occultations=("occultation", "size"),
    rising=("rising", "sum"),
    lowest_km=("lowest_km", "median"),
)
print(table.round(1).to_string())
