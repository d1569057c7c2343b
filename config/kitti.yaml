# KITTI odometry folders, the "sync" folders of KITTI raw, and kitti2bag's bags. See docs/datasets.md.
#   covey run sequences/00 --robots 10 --config kitti --ground-truth poses/00.txt --out out/kitti00
# The defaults suit KITTI. This only states what Covey would find out, which a live camera topic cannot tell it.
team:
  sensors: stereo
input:
  images: rectified
