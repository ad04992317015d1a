"""`@law` and `@observer`: the spacecraft as their authors see it, and how their files load."""
