"""The fields that the recursions run over, and the C kernel that replays their tape."""
