"""The spacecraft: a rigid body, and the parts that are mounted on it."""
