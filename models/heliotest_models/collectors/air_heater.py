"""Air heaters. Any kind of collector may heat air, and then has these properties as well."""

from dataclasses import replace

from heliotest_models.collectors.kind import CollectorKind


def air_heater(kind: CollectorKind) -> CollectorKind:
    return replace(
        kind,
        title=kind.title.replace("liquid", "air"),
        medium="air",
        one_flow_per_fit=True,
        may_draw_ambient_air=True,
        neglected_sky=1.5 * kind.neglected_sky,  # its absorber is seldom selective
        kd_error=max(kind.kd_error, 0.45 * kind.neglected_sky),  # likewise
        loss_error=max(kind.loss_error, 0.025),  # the absorber is much hotter than the air
        loss_within_gain=0.35,
        flow_elasticity=0.2,  # the film coefficient rises with ṁ^0.8
        poorest_efficiency=0.12,
        absurd_efficiency=0.05,
        unlikely_flow_unit="gpm",
        store="pebble bed",
        usual_fluid="air",
        usual_flow=0.012,  # 10 L/(s m²)
        usual_heat_capacity=1007.0,
        hottest_inlet=60.0,
        simulated_flow=0.04,
        thermometer_noise=0.05,
    )
