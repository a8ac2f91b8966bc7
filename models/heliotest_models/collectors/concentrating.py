"""Troughs, dishes, Fresnel and compound parabolic collectors, which use little diffuse light."""

from dataclasses import replace

from heliotest_models.collectors.kind import CollectorKind

_ERROR_OF_ACCEPTED_SHARE = 0.25  # of 1/C: real optics and an anisotropic sky
_CIRCUMSOLAR = 0.015  # u of Kd: light that a shaded pyranometer counts and the mirror still focuses


def _concentrating_by(ratio: float) -> CollectorKind:
    """An ideal concentrator accepts 1/C of isotropic light, as étendue is conserved."""
    accepted = 1 / ratio
    u = _ERROR_OF_ACCEPTED_SHARE * accepted + _CIRCUMSOLAR
    return replace(CONCENTRATING, typical_kd=(accepted, u), concentration=ratio)


CONCENTRATING = CollectorKind(
    name="concentrating",
    title="Concentrating liquid collector",
    typical_kd=(0.04, 0.03),  # a ratio of 10 or more
    with_concentration=_concentrating_by,
    kd_range=(0.0, 1.3),
    flat_cover=False,
    kd_below_one=False,
    typical_loss=(0.7, 0.7),
    usual_b0=(0.3, 0.2),  # with the end loss of a short trough
    end_loss=0.15,
    loss_error=0.05,
    neglected_sky=0.01,
    near_ambient=25.0,
    poorest_efficiency=0.15,
    hottest_inlet=150.0,
)
