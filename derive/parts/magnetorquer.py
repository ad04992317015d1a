from slewgen.derive import Part, part


@part
def magnetorquer(p: Part) -> None:
    """A coil, whose command is a magnetic dipole along its axis."""
    dipole = p.axis * p.command("dipole", unit="A m^2")
    p.torque(dipole.cross(p.sense("field")))
