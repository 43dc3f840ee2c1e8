"""Measure what `rov-ftc run` costs, beside the least that any pymavlink controller would."""
