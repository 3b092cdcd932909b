"""One rigid fit of a pass to its reference by small_gicp, with its defaults, and the trajectory error that is left."""
import resource
import sys
import time

import laspy
import numpy as np
import small_gicp

cloud, reference, trajectory, truth = sys.argv[1:]
recorded, true = (np.loadtxt(path)[:, 1:4] for path in (trajectory, truth))
centre = recorded.mean(axis=0)
source, target = (laspy.read(path).xyz - centre for path in (cloud, reference))
read = time.process_time()
fit = small_gicp.align(target, source).T_target_source
done = time.process_time()
errors = (recorded - centre) @ fit[:3, :3].T + fit[:3, 3] + centre - true
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
rms = 1000 * np.sqrt((errors**2).sum(axis=1).mean())
print(f"small_gicp: {done:.1f} s of CPU ({done - read:.1f} s without reading), {megabytes:.0f} MB, {rms:.1f} mm RMS")
