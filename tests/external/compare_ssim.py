"""Compares the SSIMs that `reco contrast` reports with scikit-image's, on a grey and a colour image."""

import json
import subprocess
import sys

import numpy as np
from skimage import io
from skimage.metrics import structural_similarity

binary, camera = sys.argv[1:]
grey = io.imread(camera)
io.imsave("colour.jpg", np.dstack([grey, grey.T, 255 - grey])[:150, :201])
agreed = 0
for image, axis in ((camera, None), ("colour.jpg", 2)):
    result = json.loads(subprocess.check_output([binary, "contrast", image, "--format", "json"]))
    (case,) = result["cases"]
    scores = {
        "noise-only": result["ssim_noise_only"],
        "faulty": case["ssim_faulty"],
        "corrected": case["ssim_corrected"],
    }
    for name, ours in scores.items():
        pair = [io.imread(result["files"][key]) for key in ("fault-free", name)]
        theirs = structural_similarity(
            *pair, gaussian_weights=True, sigma=1.5, use_sample_covariance=False, data_range=255, channel_axis=axis
        )
        assert abs(ours - theirs) < 1e-9, (image, name, ours, theirs)
        agreed += 1
print(agreed, "scores agree")
