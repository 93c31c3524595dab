"""The settings that say what a line may carry, for every method with a network."""

from engine.methods.declaration import Setting

RATING_SCALE = Setting("rating_scale", "Rating scale", float, 1.0, "Multiplies every rating.", "", 0.001, 1000)
EMERGENCY = Setting(
    "emergency_ratings",
    "Emergency ratings",
    bool,
    True,
    "Use the long emergency rating after an outage.",
    advanced=True,
)
