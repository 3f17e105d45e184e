"""Exact washouts, read every 15 s for 20 min."""

import numpy as np

from core.analyses.blood_flow.trials import Electrode, Trial

TIMES_MIN = np.arange(81) / 4


def washout(flow):
    return 0.8 * np.exp(-flow / 100 * TIMES_MIN)


def trial(condition, saddle_flow, control_flow=8.0, **more):
    electrodes = (
        Electrode("E1", washout(saddle_flow), site="saddle", zero=0),
        Electrode("E2", washout(control_flow), site="control", zero=0),
    )
    return Trial(name=f"{condition} trial", condition=condition, times_min=TIMES_MIN, electrodes=electrodes, **more)


def write_table(path, columns, time_heading="time (min)", times=TIMES_MIN):
    heading = ",".join([time_heading, *columns])
    table = np.column_stack([times, *columns.values()])
    np.savetxt(path, table, "%.8g", ",", header=heading, comments="", encoding="utf-8")
    return path
