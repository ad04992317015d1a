from slewgen.derive import Part, part


@part
def torque(p: Part) -> None:
    """An actuator that applies its torque about a fixed axis, as a pair of thrusters does."""
    p.torque(p.axis * p.command("torque"))
