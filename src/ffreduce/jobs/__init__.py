"""The jobs behind the public API: they join kinematics, recursions and reconstruction."""
