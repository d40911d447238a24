"""A stand-in for a CARLA 0.9.16 server, for the real client to talk to. It knows nothing of Unreal's physics."""
