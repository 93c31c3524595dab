from engine.methods.declaration import Setting

SETTINGS = (
    Setting("network_model", "Network model", str, "dc", "The load flow behind the factors.", choices=("dc",)),
    Setting("rating_scale", "Rating scale", float, 1.0, "Multiplies every rating.", minimum=1e-3, maximum=1e3),
)
