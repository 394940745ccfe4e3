"""The figures of Lee and others' (2008) tables. Rates are in percent."""

import numpy as np

from .training import ALL, INTERVALS, MORPHOLOGY

# Areas under the ROC curve: (the scheme, its stage, the paper's figure).
GROUPINGS = (
    (1, "NS/VF", 94.86), (1, "N/S", 90.12), (1, "V/F", 76.58),
    (2, "NV/SF", 71.33), (2, "N/V", 96.04), (2, "S/F", 78.69),
    (3, "NF/SV", 94.59), (3, "N/F", 73.30), (3, "S/V", 89.02),
)  # fmt: skip
WITHOUT_FUSION = (
    (1, "N/SV", 94.4), (1, "S/V", 88.9),
    (2, "S/NV", 78.6), (2, "N/V", 96.0),
    (3, "V/NS", 95.7), (3, "N/S", 90.1),
)  # fmt: skip
FEATURE_SETS = (
    ("intervals", INTERVALS, 90.1),
    ("morphology", MORPHOLOGY, 41.7),
    ("both", ALL, 80.4),
)
# The area, then Se and Sp at each of the three operating points.
POINTS = (
    (94.6, 90.0, 85.197, 82.133, 90.0, 92.872, 84.173),
    (90.5, 90.0, 85.302, 65.984, 90.0, 90.206, 84.765),
    (75.6, 90.0, 50.114, 29.076, 90.0, 79.070, 66.273),
)
# The sensitivities for N, S, V and F, then the accuracy.
FLAT = {
    ("random", "DS1"): (99.928, 71.357, 96.986, 71.767, 99.051),
    ("random", "DS2"): (92.721, 18.484, 90.841, 0.257, 89.136),
    ("by record", "DS1"): (95.494, 0.0, 65.704, 0.0, 91.034),
    ("by record", "DS2"): (91.620, 21.810, 90.593, 4.381, 88.292),
}
# Its Table 11: a row for each true class, and a column for each call.
CONFUSION = np.array(
    [[40531, 2836, 583, 288], [206, 1301, 251, 76], [137, 50, 3018, 16], [249, 1, 121, 17]]
)
# The same for the flat SVM of its Table 9.
FLAT_CONFUSION = np.array(
    [[40531, 315, 1842, 1550], [1410, 400, 21, 3], [237, 50, 2918, 16], [249, 1, 121, 17]]
)
DS2_BEATS = 44238, 1834, 3221, 388  # of each class, in its Table 2
