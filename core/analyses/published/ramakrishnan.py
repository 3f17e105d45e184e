"""Median nerves of controls and of people with leprosy (Ramakrishnan 1989).

Variables have the names of the four-site protocol's values; units are V, ms, m/s and µV.
"""

from collections.abc import Mapping
from dataclasses import dataclass

CITATION = "Ramakrishnan (1989), PhD thesis, IIT Madras"


@dataclass(frozen=True)
class NerveFunction:
    """A score above the cut-off is normal."""

    name: str
    title: str
    coefficients: dict[str, float]
    cut_off: float

    def score(self, values: Mapping[str, float]) -> float:
        return sum(coefficient * values[name] for name, coefficient in self.coefficients.items())


# Tables 5.1 to 5.6.
THIRTEEN = NerveFunction(
    "13",
    "13 variables",
    {
        "threshold_v": -0.2821,
        "palm_velocity": 0.3981,
        "digit_amplitude": 0.2208,
        "forearm_velocity": 0.8022,
        "elbow_amplitude": 0.8374,
        "N3-P4": 9.4311,
        "N5-P6": -1.1583,
        "N9-P11": 2.1410,
        "N19-P22": -0.4941,
        "N9-N19": -0.2717,
        "arm_velocity": -0.2677,
        "erb_amplitude": -0.8113,
        "scalp_amplitude": -0.6961,
    },
    65.0032,
)
FIVE = NerveFunction(
    "5",
    "5 variables",
    {
        "threshold_v": -0.1726,
        "palm_velocity": 0.1935,
        "digit_amplitude": 0.1803,
        "forearm_velocity": 0.6513,
        "elbow_amplitude": 0.6173,
    },
    61.7574,
)
THREE = NerveFunction(
    "3", "3 variables", {"threshold_v": -0.0630, "palm_velocity": 0.1817, "digit_amplitude": 0.2081}, 13.8016
)
# Not in the thesis: fitted to its 35 training limbs without the threshold, which only makes sense in volts.
CONSTANT_CURRENT = NerveFunction(
    "constant_current", "Constant-current refit", {"palm_velocity": 0.1441, "digit_amplitude": 0.2090}, 14.51
)
FUNCTIONS = (THIRTEEN, FIVE, THREE, CONSTANT_CURRENT)

# The thesis refers a limb "far below normal" or an order of magnitude from the other. The numbers are Dawson's
# reading of that: the smallest amplitudes among its 23 controls, and their mean velocities less 3 SD. They
# are the limits of the shipped reference set, so that the screen and the results table never differ.
LOWER_LIMITS = {
    "digit_amplitude": 18.485,
    "elbow_amplitude": 8.423,
    "palm_velocity": 45.1,
    "forearm_velocity": 61.4,
}
SIDE_RATIO = 10.0


# Tables 4.2 to 4.8: mean and SD of the palm velocity and of the digit amplitude.
DIGIT_GROUPS = {"Controls": ((67.0, 7.3), (49.96, 20.56)), "Affected limbs": ((52.0, 10.9), (4.24, 4.28))}
