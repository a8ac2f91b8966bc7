"""Evacuated tubes, whose IAM differs along and across the tubes."""

from heliotest_models.collectors.kind import CollectorKind

EVACUATED_TUBE = CollectorKind(
    name="evacuated-tube",
    title="Evacuated-tube liquid collector",
    biaxial_iam=True,
    loss_error=0.05,
    neglected_sky=0.02,
    diffuse_contrast=0.25,
    usual_b0=(0.0, 0.2),  # K_T may rise well above 1
    kd_range=(0.6, 1.8),
    flat_cover=False,
    kd_below_one=False,
    typical_loss=(1.5, 1.0),
    poorest_efficiency=0.2,
)
