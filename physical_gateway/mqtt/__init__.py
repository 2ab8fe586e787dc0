"""The MQTT client, its credentials, and the built-in broker."""
