# The EuRoC MAV folders and bags. The bags hold no calibration. See docs/datasets.md.
#   covey run MH_01_easy MH_02_easy MH_03_medium --config euroc --out out/euroc
#   covey run MH_01_easy.bag --calibration camchain.yaml --robots 2 --config euroc --out out/euroc
team:
  sensors: stereo
input:
  images: raw
