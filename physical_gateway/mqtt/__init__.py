"""The MQTT client, its credentials, and the stand-in broker."""
