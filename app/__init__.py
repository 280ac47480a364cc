"""breathwatch: a real-time monitor of sleep and breathing."""
