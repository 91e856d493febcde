"""What emits: tunnels, roads and points, and their traffic."""
